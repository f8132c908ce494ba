/* Hierarchy: the solver of hierarchy.h over arrays that the caller refills. */
#include "binding.h"

#include <math.h>

typedef struct {
    Owner owner;
    const Isa *isa;
    Hierarchy h;
} Solver;

bool check_damping(const Damping *d)
{
    if (d->method >= 0 && d->method < DAMP_COUNT && d->lambda >= 0.0 && d->lambda < HUGE_INPUT &&
        d->threshold > 0.0 && d->max_norm > 0.0 && d->time > 0.0 && d->time < HUGE_INPUT)
        return true;
    PyErr_SetString(PyExc_ValueError, "damping is out of range");
    return false;
}

static bool read_levels(Solver *self, PyObject *sizes, idx rows)
{
    Hierarchy *h = &self->h;
    idx *size = read_indices(sizes, "sizes", MAX_COLUMNS + 1, &self->owner.arena, &h->levels);
    if (!size || !(h->level = arena_take(&self->owner.arena, h->levels, sizeof(Level))))
        return false;
    for (idx i = 0; i < h->levels; i++)
        rows -= h->level[i].size = size[i];
    if (rows != 0)
        PyErr_SetString(PyExc_ValueError, "sizes must add up to the Jacobian's rows");
    return rows == 0;
}

/* The capacity of each level; then the rows, their reference, and each level's count and weight. */
static bool read_curvature(Solver *self, PyObject *const parts[4])
{
    Hierarchy *h = &self->h;
    Held *held = &self->owner.held;
    idx levels = 0, rows = 0, *extra = read_indices(parts[0], "capacities", h->n + 1, &self->owner.arena, &levels);
    for (idx i = 0; extra && i < levels && i < h->levels; i++)
        rows += h->level[i].extra = extra[i];
    held->failed |= !extra;
    h->curved_rows = hold(held, parts[1], "the rows of curvature", rows, h->n, false);
    h->curved_reference = hold(held, parts[2], "the reference of curvature", rows, VECTOR, false);
    h->curved_levels = hold(held, parts[3], "the levels of curvature", h->levels, 2, false);
    return !held->failed;
}

/* The one-sided rows, and the levels that are tied to the next. Either may be NULL. */
static bool read_forms(Solver *self, PyObject *one_sided, PyObject *tied, idx rows)
{
    Hierarchy *h = &self->h;
    Arena *arena = &self->owner.arena;
    idx counts[2] = {0};
    bool *flags = arena_take(arena, rows, sizeof(bool));
    const idx *row = one_sided ? read_indices(one_sided, "one_sided", rows, arena, counts) : NULL;
    const idx *level = tied ? read_indices(tied, "tied", h->levels - 1, arena, counts + 1) : NULL;
    if (PyErr_Occurred() || arena->failed)
        return false;
    for (idx i = 0; i < counts[0]; i++)
        flags[row[i]] = true;
    for (idx i = 0; i < counts[1]; i++)
        h->level[level[i]].is_tied = true;
    h->one_sided = flags;
    return true;
}

static PyObject *solver_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"jacobian", "reference", "sizes", "scales",  "z",          "lower", "upper",
                            "rows",     "row_lower", "out",   "damping", "max_sweeps", "isa",
                            "pace",     "curvature", "row_floor", "one_sided", "tied", "joint_scales", NULL};
    PyObject *jacobian, *reference, *sizes, *scales, *z, *lower, *upper, *rows, *row_lower, *out;
    PyObject *previous = NULL, *pace = NULL, *curved[4] = {NULL};
    PyObject *row_floor = NULL, *one_sided = NULL, *tied = NULL, *joint_scales = NULL;
    Damping damping;
    int max_sweeps = 0;
    const char *isa = NULL;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOOOOOO(idddd)|iz(OO)(OOOO)OOOO", names, &jacobian,
                                     &reference, &sizes, &scales, &z, &lower, &upper, &rows,
                                     &row_lower, &out, &damping.method, &damping.lambda,
                                     &damping.threshold, &damping.max_norm, &damping.time, &max_sweeps, &isa,
                                     &previous, &pace, curved, curved + 1, curved + 2, curved + 3,
                                     &row_floor, &one_sided, &tied, &joint_scales) ||
        !check_damping(&damping))
        return NULL;
    Solver *self = (Solver *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Hierarchy *h = &self->h;
    h->damping = damping;
    h->max_sweeps = max_sweeps;
    h->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, false);
    idx m = held_length(held, 0), n = h->n = held_length(held, 1);
    h->reference = hold(held, reference, "reference", m, VECTOR, false);
    h->scales = hold(held, scales, "scales", m, VECTOR, false);
    h->given.z = hold(held, z, "z", n, VECTOR, false);
    h->given.lower = hold(held, lower, "lower", n, VECTOR, false);
    h->given.upper = hold(held, upper, "upper", n, VECTOR, false);
    h->out = hold(held, out, "out", n, VECTOR, true);
    h->given.rows = hold(held, rows, "rows", ANY, n, false);
    h->capacity = held_length(held, 0);
    h->row_lower = hold(held, row_lower, "row_lower", h->capacity, VECTOR, false);
    h->row_floor = row_floor ? hold(held, row_floor, "row_floor", h->capacity, VECTOR, false) : h->row_lower;
    if (joint_scales)
        h->joint_scales = hold(held, joint_scales, "joint_scales", n, VECTOR, false);
    if (pace) {
        h->given.previous = hold(held, previous, "the last command", n, VECTOR, false);
        h->given.pace = hold(held, pace, "pace", PACE_ROWS, n, false);
    }
    if (!held->failed && n == 0)
        PyErr_SetString(PyExc_ValueError, "there must be a joint");
    if (PyErr_Occurred() || !read_levels(self, sizes, m) || !read_forms(self, one_sided, tied, m) ||
        !(self->isa = find_isa(isa)) || (curved[0] && !read_curvature(self, curved)))
        return owner_result(self, false);
    hierarchy_init(h, &self->owner.arena);
    return owner_result(self, !h->arena.failed);
}

static void solver_dealloc(PyObject *self)
{
    arena_free(&((Solver *)self)->h.arena);
    owner_dealloc(self);
}

static PyObject *solver_solve(PyObject *object, PyObject *count)
{
    Solver *self = (Solver *)object;
    idx row_count = PyLong_AsSsize_t(count);
    if (row_count < 0 || row_count > self->h.capacity)
        return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "row count out of range");
    return PyLong_FromLong(self->isa->solve(&self->h, row_count));
}

static PyMethodDef methods[] = {
    {"solve", solver_solve, METH_O, "Fills out, under the first row_count rows; returns an Outcome."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(HierarchyType, "Hierarchy", Solver, solver_new, solver_dealloc, methods,
            "Prioritised damped least squares under bounds.");

PyObject *py_damping_factors(PyObject *Py_UNUSED(module), PyObject *args)
{
    Damping damping;
    PyObject *sigma_array, *along_array, *scales_array, *wanted_array, *out_array;
    double outside2, used2;
    if (!PyArg_ParseTuple(args, "(idddd)OOdOOdO", &damping.method, &damping.lambda,
                          &damping.threshold, &damping.max_norm, &damping.time, &sigma_array, &along_array,
                          &outside2, &scales_array, &wanted_array, &used2, &out_array) ||
        !check_damping(&damping))
        return NULL;
    Held held = {.count = 0};
    const double *sigma = hold(&held, sigma_array, "sigma", ANY, VECTOR, false);
    idx rank = held_length(&held, 0);
    const double *along = hold(&held, along_array, "along", rank, VECTOR, false);
    double *out = hold(&held, out_array, "out", rank, VECTOR, true);
    const double *scales = hold(&held, scales_array, "scales", ANY, VECTOR, false);
    idx rows = held_length(&held, 0);
    const double *wanted = hold(&held, wanted_array, "wanted", rows, VECTOR, false);
    if (!held.failed)
        damping_factors(&damping, rank, sigma, along, outside2, level_scale(rows, scales, wanted),
                        used2, out);
    release(&held);
    return held.failed ? NULL : Py_NewRef(Py_None);
}
