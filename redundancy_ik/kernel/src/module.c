/* The extension module, and the helpers of binding.h. */
#include "binding.h"
#include "braking.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static bool is_float64(const Py_buffer *view)
{
    const char *format = view->format ? view->format : "B";
    format += *format == '@' || *format == '=';
    return format[0] == 'd' && format[1] == '\0' && view->itemsize == sizeof(double);
}

static bool has_shape(const Py_buffer *view, idx rows, idx columns)
{
    return view->ndim == (columns == VECTOR ? 1 : 2) && (rows == ANY || view->shape[0] == rows) &&
           (columns < 0 || view->shape[1] == columns);
}

double *hold(Held *held, PyObject *array, const char *name, idx rows, idx columns, bool writable)
{
    if (held->failed)
        return NULL;
    Py_buffer *view = &held->view[held->count];
    held->failed = true;
    if (PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO) < 0) {
        PyErr_Format(PyExc_TypeError, "%s must be a float64 array", name);
        return NULL;
    }
    held->count++;
    if (!is_float64(view))
        PyErr_Format(PyExc_TypeError, "%s must be a float64 array", name);
    else if (!has_shape(view, rows, columns))
        PyErr_Format(PyExc_ValueError, "%s has the wrong shape", name);
    else if (view->shape[0] > MAX_ROWS || (view->ndim == 2 && view->shape[1] > MAX_COLUMNS))
        PyErr_Format(PyExc_ValueError, "%s is too large", name);
    else if (!PyBuffer_IsContiguous(view, 'C') || (uintptr_t)view->buf % sizeof(double))
        PyErr_Format(PyExc_ValueError, "%s must be contiguous and aligned", name);
    else if (writable && view->readonly)
        PyErr_Format(PyExc_ValueError, "%s must be writable", name);
    else
        held->failed = false;
    return held->failed ? NULL : view->buf;
}

idx held_length(const Held *held, int axis)
{
    return held->failed ? 0 : held->view[held->count - 1].shape[axis];
}

void release(Held *held)
{
    while (held->count > 0)
        PyBuffer_Release(&held->view[--held->count]);
}

bool read_numbers(PyObject *array, double *to, idx rows, idx columns, double limit)
{
    Py_buffer view;
    if (!PyObject_CheckBuffer(array) || PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO) < 0) {
        PyErr_Clear();
        return false;
    }
    bool ok = is_float64(&view) && has_shape(&view, rows, columns) && view.strides;
    if (ok) {
        idx width = columns == VECTOR ? 1 : columns, step = view.strides[view.ndim - 1];
        for (idx i = 0; i < rows; i++)
            for (idx j = 0; j < width; j++, to++) {
                memcpy(to, (char *)view.buf + i * view.strides[0] + j * step, sizeof *to);
                ok &= fabs(*to) <= limit;
            }
    }
    PyBuffer_Release(&view);
    return ok;
}

idx *read_indices(PyObject *sequence, const char *name, idx limit, Arena *arena, idx *count)
{
    PyObject *items = PyErr_Occurred() ? NULL : PySequence_Tuple(sequence);
    if (!items)
        return NULL;
    *count = PyTuple_GET_SIZE(items);
    idx *indices = arena_take(arena, *count, sizeof(idx));
    for (idx i = 0; indices && i < *count; i++) {
        indices[i] = PyNumber_AsSsize_t(PyTuple_GET_ITEM(items, i), NULL);
        if (indices[i] < 0 || indices[i] >= limit) {
            if (!PyErr_Occurred())
                PyErr_Format(PyExc_ValueError, "%s has an entry out of range", name);
            indices = NULL;
        }
    }
    Py_DECREF(items);
    return indices;
}

Motion hold_motion(Held *held, PyObject *parts, idx n)
{
    static const char *names[] = {"velocity", "acceleration", "heading", "braking"};
    Motion motion = {0};
    double **by_joint[] = {&motion.velocity, &motion.acceleration, &motion.heading, &motion.braking};
    if (!held->failed && !(PyTuple_Check(parts) && PyTuple_GET_SIZE(parts) == 6)) {
        PyErr_SetString(PyExc_TypeError, "motion must be a tuple of six arrays");
        held->failed = true;
    }
    if (held->failed)
        return motion;
    for (int i = 0; i < 4; i++)
        *by_joint[i] = hold(held, PyTuple_GET_ITEM(parts, i), names[i], n, VECTOR, true);
    motion.deviations = hold(held, PyTuple_GET_ITEM(parts, 4), "deviations", DEVIATIONS, n, true);
    motion.times = hold(held, PyTuple_GET_ITEM(parts, 5), "times", TIMES, VECTOR, true);
    return motion;
}

const double *hold_trajectories(Held *held, PyObject *const *args, Py_ssize_t given, idx n, idx *count)
{
    *count = given == 2 ? PyLong_AsSsize_t(args[1]) : -1;
    if (*count >= 0 && *count <= TRAJECTORY_COUNT)
        return hold(held, args[0], "trajectories", TRAJECTORY_COUNT * TRAJECTORY_POINTS, n, false);
    if (!PyErr_Occurred())
        PyErr_SetString(PyExc_ValueError, "expected the trajectories, and how many of them count");
    return NULL;
}

bool read_period(PyObject *number, double *dt)
{
    *dt = PyFloat_AsDouble(number);
    if (*dt > 0.0 && *dt < HUGE_INPUT)
        return true;
    if (!PyErr_Occurred())
        PyErr_SetString(PyExc_ValueError, "dt must be positive and finite");
    return false;
}

/* Fastest first. */
static const Isa *available[3];
static int available_count;

const Isa *find_isa(const char *name)
{
    for (int i = 0; i < available_count; i++)
        if (!name || strcmp(name, available[i]->name) == 0)
            return available[i];
    PyErr_Format(PyExc_ValueError, "this processor has no instruction set '%s'", name);
    return NULL;
}

void owner_dealloc(PyObject *self)
{
    release(&((Owner *)self)->held);
    arena_free(&((Owner *)self)->arena);
    Py_TYPE(self)->tp_free(self);
}

PyObject *owner_result(void *self, bool ok)
{
    Owner *owner = self;
    if (ok && !owner->held.failed && !owner->arena.failed)
        return self;
    if (!PyErr_Occurred())
        PyErr_NoMemory();
    Py_DECREF(owner);
    return NULL;
}

static PyObject *instruction_sets(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(unused))
{
    PyObject *names = PyTuple_New(available_count);
    for (int i = 0; names && i < available_count; i++) {
        PyObject *name = PyUnicode_FromString(available[i]->name);
        if (name)
            PyTuple_SET_ITEM(names, i, name);
        else
            Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef functions[] = {
    {"instruction_sets", instruction_sets, METH_NOARGS, "Those this processor runs, fastest first."},
    {"choose_vertices", py_choose_vertices, METH_VARARGS, "Puts first the points that a hull needs."},
    {"collect", py_collect, METH_VARARGS, "Fills a Shape's nodes and vertices with a tree over many sets."},
    {"voxelise", py_voxelise, METH_VARARGS, "The centres of the occupied voxels. Their count, or -1 if too many."},
    {"damping_factors", py_damping_factors, METH_VARARGS, "lambda^2 for each singular direction."},
    {"stopping_distance", py_stopping_distance, METH_VARARGS, "Of (velocity, acceleration, braking, jerk)."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "redundancy_ik.kernel._core",
                                 .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__core(void)
{
    available_count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        available[available_count++] = &isa_avx2;
#endif
    available[available_count++] = &isa_baseline;
    available[available_count++] = &isa_scalar;

    PyTypeObject *types[] = {&SvdType,         &HierarchyType, &FrameRowsType, &PostureRowsType,
                             &JointBoundsType, &JointMapType,  &SlotType,      &ProximityType,
                             &CurvatureType,   &ShapeType,     &DescentType,   &DampersType,
                             &BoxDistancesType, &ProgressType, &AxesType,      &StreamType, &DelayType,
                             &SequenceType,    &ReviewsType,   &CurveType,     &GaugeType,  &PathClockType};
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof types / sizeof *types; i++)
        if (PyModule_AddType(module, types[i]) < 0)
            Py_CLEAR(module);
    PyObject *tolerance = PyFloat_FromDouble(RANK_TOLERANCE);
    if (module && PyModule_AddObjectRef(module, "RANK_TOLERANCE", tolerance) < 0)
        Py_CLEAR(module);
    Py_XDECREF(tolerance);
    if (module && (PyModule_AddIntMacro(module, TRAJECTORY_COUNT) < 0 || PyModule_AddIntMacro(module, TRAJECTORY_POINTS) < 0))
        Py_CLEAR(module);
    return module;
}
