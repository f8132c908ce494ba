/* What the Python types share: checked access to arrays through the buffer protocol. */
#ifndef RIK_BINDING_H
#define RIK_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernel.h"

#define MAX_COLUMNS 4096
#define MAX_ROWS (1 << 20)
#define ANY (-1)    /* a length that the array itself decides */
#define VECTOR (-2) /* in place of a column count: one dimension only */

/* The arrays an object works on. They stay locked, and so in place, until it is freed. */
typedef struct {
    Py_buffer view[32];
    int count;
    bool failed;
} Held;

/* A C-contiguous float64 array of this shape, or NULL with an exception that names it. After one
 * failure further calls do nothing, so a constructor needs to check `failed` only once. */
double *hold(Held *held, PyObject *array, const char *name, idx rows, idx columns, bool writable);
idx held_length(const Held *held, int axis); /* of the array held last */
void release(Held *held);

/* Reads a float64 array of this shape with any strides. False, with no exception, if the object
 * is anything else or a number is not finite or beyond `limit`. */
bool read_numbers(PyObject *array, double *to, idx rows, idx columns, double limit);

/* A sequence of integers in [0, limit), in memory from the arena. */
idx *read_indices(PyObject *sequence, const char *name, idx limit, Arena *arena, idx *count);

/* base/problem.py's Motion: what the bounds know of the robot beside its position. */
#define DEVIATIONS 3
enum { HOLD, STOP, TIMES }; /* the entries of `times` */
typedef struct {
    double *velocity, *acceleration, *heading, *braking, *deviations, *times;
} Motion;

Motion hold_motion(Held *held, PyObject *motion, idx n);

/* How long a command may stay in force: the step, or longer if the caller says so. */
static inline double held_for(const Motion *motion, double dt) { return max2(dt, motion->times[HOLD]); }

/* The time constant with which a gap may close. Under a delay D, gap' = -gap / T never changes
 * sign if and only if T >= e D. A command that is held delays by half its time, on average. */
static inline double closing_time(double reaction, double hold) { return 2.718281828 * reaction + 2.0 * hold; }

/* Of the arguments (trajectories, count): the points, or NULL with an exception. See braking.h. */
const double *hold_trajectories(Held *held, PyObject *const *args, Py_ssize_t given, idx n, idx *count);

/* A base's axes: its joints' velocities are this square matrix times the velocity in those axes. */
#define MAX_BASE 6
typedef struct {
    const double *matrix;
    idx size;
} BaseAxes;

BaseAxes hold_axes(Held *held, PyObject *matrix, idx n);
void to_own_axes(const BaseAxes *axes, double *row, idx step); /* row = row * matrix */

bool read_period(PyObject *number, double *dt);
bool check_damping(const Damping *damping);
const Isa *find_isa(const char *name);

/* The head of every object here. */
typedef struct {
    PyObject_HEAD
    Held held;
    Arena arena;
} Owner;

void owner_dealloc(PyObject *self);
PyObject *owner_result(void *self, bool ok); /* ends a constructor */

#define KERNEL_TYPE(variable, name, Struct, constructor, destructor, methods, doc)               \
    PyTypeObject variable = {PyVarObject_HEAD_INIT(NULL, 0).tp_name = "redundancy_ik.kernel." name, \
                             .tp_basicsize = sizeof(Struct), .tp_flags = Py_TPFLAGS_DEFAULT,     \
                             .tp_new = constructor, .tp_dealloc = destructor,                    \
                             .tp_methods = methods, .tp_doc = doc}

extern PyTypeObject SvdType, HierarchyType, FrameRowsType, PostureRowsType, JointBoundsType,
    JointMapType, SlotType, ShapeType, ProximityType, CurvatureType, DescentType, DampersType,
    BoxDistancesType, ProgressType, AxesType, StreamType, DelayType, SequenceType, ReviewsType,
    CurveType, GaugeType, PathClockType;

/* For a FrameRows: its row count; and hessian += the symmetric part of the derivative of
 * jacobian^T forces, in an n x n matrix. */
idx frame_size(PyObject *frame, idx *joints);
void frame_curvature(PyObject *frame, const double *forces, double *hessian);
/* force += the stiffness that least squares overstates at a large rotation error, times velocity.
 * Returns that stiffness's share, which is near 1 at half a turn. */
double frame_relief(PyObject *frame, const double *velocity, double *force);

PyObject *py_stopping_distance(PyObject *module, PyObject *args);
PyObject *py_choose_vertices(PyObject *module, PyObject *args);
PyObject *py_collect(PyObject *module, PyObject *args);
PyObject *py_voxelise(PyObject *module, PyObject *args);
PyObject *py_damping_factors(PyObject *module, PyObject *args);

#endif
