/* Finds the cubes of a grid that hold a point which is not on the robot. */
#include "proximity.h"

#define BITS 21        /* of a key, for each axis */
#define SPAN 1048576.0 /* voxels to each side of the robot, which those can count */
#define BATCH 128
#define BALLS 16384    /* a power of two */
#define FIRST_BITS 14
#define ON_IT 0.2      /* of the padding: a body this near ends the search for a nearer one */
enum { TOO_MANY = -1, NO_MEMORY = -2 };

/* All that is inside lies within the padding of the robot, so most of its points need no search. */
typedef struct {
    double center[3], radius2;
} Ball;

typedef struct {
    const Convex *tree;
    Rigid pose;
    double center[3];
} Part;

typedef struct {
    Py_buffer axis[3];
    Rigid pose;
    double size, padding, low[3], high[3]; /* the box round the robot and its padding */
    Part *part;
    idx parts, count, most;
    Ball *ball, last;
    uint64_t *key; /* an open hash table of the voxels; 0 is free */
    int bits;
    double corner[3], *centers; /* the first cell, in voxels from the origin; the answer */
} Grid;

static Rigid rigid_of(const double *m) /* 4 x 4 */
{
    return (Rigid){{m[0], m[1], m[2], m[4], m[5], m[6], m[8], m[9], m[10]}, {m[3], m[7], m[11]}};
}

static inline uint64_t *place_of(uint64_t *table, int bits, uint64_t key)
{
    uint64_t at = key * 0x9e3779b97f4a7c15u >> (64 - bits), mask = ((uint64_t)1 << bits) - 1;
    while (table[at] && table[at] != key)
        at = (at + 1) & mask;
    return table + at;
}

static bool widen(Grid *grid)
{
    uint64_t *wider = PyMem_RawCalloc((size_t)4 << grid->bits, sizeof(uint64_t));
    if (!wider)
        return false;
    for (size_t k = 0; k < (size_t)1 << grid->bits; k++)
        if (grid->key[k])
            *place_of(wider, grid->bits + 2, grid->key[k]) = grid->key[k];
    PyMem_RawFree(grid->key);
    grid->key = wider;
    grid->bits += 2;
    return true;
}

/* The distance to a leaf that is nearer than `far`, or else `far`. */
static double leaf_distance(const Convex *set, const double *point, double far, double enough)
{
    double reach = set->radius + far;
    if (far <= enough || apart2(set->center, point) > reach * reach)
        return far;
    double distance = convex_distance(set, point, far);
    const Convex *child = set->child;
    if (!child || !(distance < far))
        return min2(distance, far);
    int first = apart2(child[1].center, point) < apart2(child[0].center, point);
    enough = max2(enough, distance + FIT);
    return leaf_distance(child + !first, point, leaf_distance(child + first, point, far, enough), enough);
}

static inline bool is_in(const Ball *ball, const double *point) { return apart2(ball->center, point) < ball->radius2; }

static bool is_on_robot(Grid *grid, const double *point)
{
    if (is_in(&grid->last, point))
        return true;
    uint64_t cell = 0;
    for (int i = 0; i < 3; i++) {
        if (!(point[i] > grid->low[i] && point[i] < grid->high[i]))
            return false;
        cell = (cell + (uint64_t)min2((point[i] - grid->low[i]) / grid->padding, SPAN)) * 0x9e3779b97f4a7c15u;
    }
    Ball *pair = grid->ball + (cell >> 40 & (BALLS - 2));
    for (int k = 0; k < 2; k++)
        if (is_in(pair + k, point)) {
            grid->last = pair[k];
            return true;
        }
    double distance = grid->padding, local[3];
    for (const Part *part = grid->part; part < grid->part + grid->parts; part++) {
        double reach = part->tree->radius + distance;
        if (apart2(part->center, point) > reach * reach)
            continue;
        move_back(&part->pose, point, local);
        distance = leaf_distance(part->tree, local, distance, ON_IT * grid->padding);
    }
    double radius = grid->padding - distance;
    if (!(radius > 0.0))
        return false;
    pair[1] = pair[0];
    pair[0] = grid->last = (Ball){{point[0], point[1], point[2]}, radius * radius};
    return true;
}

/* The numbers of `count` points from a column on. */
static void read_axis(const Py_buffer *view, idx row, idx column, idx count, double *to)
{
    const idx step = view->strides[1];
    const char *at = (const char *)view->buf + row * view->strides[0] + column * step;
    float single;
    if (view->itemsize == sizeof single)
        for (idx k = 0; k < count; k++)
            to[k] = (memcpy(&single, at + k * step, sizeof single), single);
    else
        for (idx k = 0; k < count; k++)
            memcpy(to + k, at + k * step, sizeof *to);
}

/* Of a point in the sensor's frame; 0 if it is none. Drivers mark a pixel with no depth by NaN, or by zeros. */
static inline uint64_t key_of(const Rigid *to_cells, const double *seen)
{
    double cell[3];
    uint64_t key = 1;
    move_point(to_cells, seen, cell);
    if (!(dot3(seen, seen) > 0.0))
        return 0;
    for (int i = 0; i < 3; i++) {
        if (!(cell[i] >= 0.0 && cell[i] < 2.0 * SPAN))
            return 0;
        key = key << BITS | (uint64_t)(int32_t)cell[i];
    }
    return key;
}

/* 0, or why it failed. */
static idx add_point(Grid *grid, uint64_t key, const double *seen)
{
    double point[3];
    uint64_t *place = place_of(grid->key, grid->bits, key);
    if (*place)
        return 0;
    move_point(&grid->pose, seen, point);
    if (is_on_robot(grid, point))
        return 0;
    if (grid->count == grid->most)
        return TOO_MANY;
    *place = key;
    for (int i = 2; i >= 0; i--, key >>= BITS)
        grid->centers[3 * grid->count + i] = ((double)(key % (1u << BITS)) + grid->corner[i] + 0.5) * grid->size;
    return ++grid->count >> (grid->bits - 1) && !widen(grid) ? NO_MEMORY : 0;
}

/* In batches, so that the keys are worked out with no branch that is hard to predict. */
static idx fill(Grid *grid)
{
    const idx rows = grid->axis->shape[0], columns = grid->axis->shape[1];
    Rigid to_cells;
    for (int i = 0; i < 3; i++) {
        grid->corner[i] = (grid->parts ? floor(grid->part->center[i] / grid->size) : 0.0) - SPAN;
        to_cells.p[i] = grid->pose.p[i] / grid->size - grid->corner[i];
    }
    for (int i = 0; i < 9; i++)
        to_cells.r[i] = grid->pose.r[i] / grid->size;
    for (idx row = 0; row < rows; row++)
        for (idx column = 0; column < columns; column += BATCH) {
            idx count = columns - column < BATCH ? columns - column : BATCH, fault;
            double seen[3][BATCH];
            uint64_t key[BATCH];
            for (int i = 0; i < 3; i++)
                read_axis(grid->axis + i, row, column, count, seen[i]);
            for (idx k = 0; k < count; k++)
                key[k] = key_of(&to_cells, (double[]){seen[0][k], seen[1][k], seen[2][k]});
            for (idx k = 0; k < count; k++)
                if (key[k] && (fault = add_point(grid, key[k], (double[]){seen[0][k], seen[1][k], seen[2][k]})))
                    return fault;
        }
    return grid->count;
}

static bool place_parts(Grid *grid, PyObject *shapes, const double *poses)
{
    for (int i = 0; i < 3; i++)
        grid->high[i] = -(grid->low[i] = INFINITY);
    for (idx k = 0; k < grid->parts; k++) {
        PyObject *shape = PyTuple_GET_ITEM(shapes, k);
        if (!Py_IS_TYPE(shape, &ShapeType))
            return PyErr_SetString(PyExc_TypeError, "shapes must be a tuple of Shapes"), false;
        Part *part = grid->part + k;
        *part = (Part){.tree = ((Shape *)shape)->tree, .pose = rigid_of(poses + 16 * k)};
        move_point(&part->pose, part->tree->center, part->center);
        for (int i = 0; i < 3; i++) {
            grid->low[i] = min2(grid->low[i], part->center[i] - part->tree->radius - grid->padding);
            grid->high[i] = max2(grid->high[i], part->center[i] + part->tree->radius + grid->padding);
        }
    }
    return true;
}

/* Native floats or doubles, with any strides and alignment, in the shape of the first axis. */
static bool hold_axis(Grid *grid, int i, PyObject *array)
{
    Py_buffer *view = grid->axis + i;
    if (PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO) < 0)
        return false;
    const char *type = view->format + strspn(view->format, PY_LITTLE_ENDIAN ? "@=^<" : "@=^>");
    bool is_real = (!strcmp(type, "f") && view->itemsize == 4) || (!strcmp(type, "d") && view->itemsize == 8);
    if (is_real && view->ndim == 2 && view->shape[0] == grid->axis->shape[0] && view->shape[1] == grid->axis->shape[1])
        return true;
    PyErr_SetString(PyExc_ValueError, "x, y and z must be matrices of floats, of one shape");
    return false;
}

PyObject *py_voxelise(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *axes[3], *pose, *shapes, *poses, *centers;
    Grid grid = {.bits = FIRST_BITS};
    if (!PyArg_ParseTuple(args, "(OOO)OdO!OdO", axes, axes + 1, axes + 2, &pose, &grid.size, &PyTuple_Type, &shapes,
                          &poses, &grid.padding, &centers))
        return NULL;
    if (!(grid.size > 0.0 && grid.size < HUGE_INPUT && grid.padding > 0.0 && grid.padding < HUGE_INPUT))
        return PyErr_SetString(PyExc_ValueError, "the size and the padding must be above 0"), NULL;
    Held held = {0};
    grid.parts = PyTuple_GET_SIZE(shapes);
    const double *matrix = hold(&held, pose, "pose", 4, 4, false);
    const double *placements = hold(&held, poses, "poses", grid.parts, 16, false);
    grid.centers = hold(&held, centers, "centers", ANY, 3, true);
    grid.most = held_length(&held, 0);
    grid.part = PyMem_RawCalloc((size_t)grid.parts + 1, sizeof(Part));
    grid.ball = PyMem_RawCalloc(BALLS, sizeof(Ball));
    grid.key = PyMem_RawCalloc((size_t)1 << FIRST_BITS, sizeof(uint64_t));
    bool ok = !held.failed && grid.part && grid.ball && grid.key && place_parts(&grid, shapes, placements);
    for (int i = 0; i < 3; i++)
        ok = ok && hold_axis(&grid, i, axes[i]);
    idx count = NO_MEMORY;
    if (ok) {
        grid.pose = rigid_of(matrix);
        Py_BEGIN_ALLOW_THREADS
        count = fill(&grid);
        Py_END_ALLOW_THREADS
    }
    for (int i = 0; i < 3; i++)
        PyBuffer_Release(grid.axis + i);
    PyMem_RawFree(grid.part);
    PyMem_RawFree(grid.ball);
    PyMem_RawFree(grid.key);
    release(&held);
    return count != NO_MEMORY ? PyLong_FromSsize_t(count) : PyErr_Occurred() ? NULL : PyErr_NoMemory();
}
