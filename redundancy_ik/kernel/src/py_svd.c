/* Svd: the warm-started decomposition on its own. */
#include "binding.h"

#include <math.h>
#include <string.h>
#include <time.h>

typedef struct {
    Owner owner;
    const Isa *isa;
    Jacobi jacobi;
    idx m, n;
    int max_sweeps;
    double *given, *a, *saved; /* the matrix as given; scaled and padded; a copy of U */
    double *u, *s, *vt;
    double unit, floor2;
} Svd;

static PyObject *svd_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"u", "s", "vt", "max_sweeps", "isa", NULL};
    PyObject *u, *s, *vt;
    const char *isa = NULL;
    int max_sweeps = 0;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOO|iz", names, &u, &s, &vt, &max_sweeps, &isa))
        return NULL;
    Svd *self = (Svd *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->vt = hold(held, vt, "vt", ANY, ANY, true);
    idx m = self->m = held_length(held, 0), n = self->n = held_length(held, 1);
    self->u = hold(held, u, "u", m, m, true);
    self->s = hold(held, s, "s", m, VECTOR, true);
    if (!held->failed && (m == 0 || n == 0))
        PyErr_SetString(PyExc_ValueError, "the matrix must not be empty");
    if (PyErr_Occurred() || !(self->isa = find_isa(isa)))
        return owner_result(self, false);
    self->max_sweeps = max_sweeps;
    self->given = arena_take(arena, m * n, sizeof(double));
    self->a = arena_take(arena, m * PAD(n), sizeof(double));
    self->saved = arena_take(arena, m * PAD(m), sizeof(double));
    jacobi_init(&self->jacobi, arena, m, n);
    if (!arena->failed)
        jacobi_restart(&self->jacobi, m);
    return owner_result(self, true);
}

/* Scales the matrix to about 1, so that no square overflows or vanishes. */
static bool load(Svd *self, PyObject *matrix)
{
    if (!read_numbers(matrix, self->given, self->m, self->n, 1e300)) {
        PyErr_Format(PyExc_ValueError, "the matrix must be a finite %zd x %zd float64 array",
                     self->m, self->n);
        return false;
    }
    double largest = 1e-300;
    for (idx i = 0; i < self->m * self->n; i++)
        largest = max2(largest, fabs(self->given[i]));
    self->unit = largest;
    double inverse = 1.0 / largest;
    for (idx i = 0; i < self->m; i++)
        for (idx j = 0; j < self->n; j++)
            self->a[i * PAD(self->n) + j] = self->given[i * self->n + j] * inverse;
    self->floor2 = 1e-30 * (double)self->n;
    return true;
}

static void normalise(Svd *self)
{
    const Jacobi *jacobi = &self->jacobi;
    self->isa->rank_rows(&self->jacobi, self->n);
    for (idx place = 0; place < self->m; place++) {
        idx row = jacobi->order[place];
        double norm = jacobi->norm2[row] > self->floor2 ? sqrt(jacobi->norm2[row]) : 0.0;
        double inverse = norm > 0.0 ? 1.0 / norm : 0.0;
        self->s[place] = norm * self->unit;
        for (idx j = 0; j < self->n; j++)
            self->vt[place * self->n + j] = jacobi->b[row * jacobi->bstride + j] * inverse;
        for (idx i = 0; i < self->m; i++)
            self->u[i * self->m + place] = jacobi->u[row * jacobi->ustride + i];
    }
}

/* The first `stages` of: multiply, sweep, normalise. */
static int run(Svd *self, int stages)
{
    int sweeps = 0;
    if (stages > 0)
        self->isa->turn(&self->jacobi, self->a, PAD(self->n), self->n);
    if (stages > 1)
        sweeps = self->isa->sweep(&self->jacobi, self->n, self->floor2, 1e-13, self->max_sweeps);
    if (stages > 2)
        normalise(self);
    return sweeps;
}

static PyObject *svd_decompose(PyObject *self, PyObject *matrix)
{
    return load((Svd *)self, matrix) ? PyLong_FromLong(run((Svd *)self, 3)) : NULL;
}

static PyObject *svd_time_stages(PyObject *object, PyObject *args)
{
    Svd *self = (Svd *)object;
    PyObject *matrix;
    int repeats;
    if (!PyArg_ParseTuple(args, "Oi", &matrix, &repeats) || !load(self, matrix))
        return NULL;
    if (repeats < 1)
        return PyErr_Format(PyExc_ValueError, "repeats must be positive");
    size_t bytes = (size_t)(self->m * PAD(self->m)) * sizeof(double);
    memcpy(self->saved, self->jacobi.u, bytes);
    double seconds[4];
    for (int stages = 0; stages < 4; stages++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        for (int i = 0; i < repeats; i++) {
            memcpy(self->jacobi.u, self->saved, bytes);
            run(self, stages);
        }
        clock_gettime(CLOCK_MONOTONIC, &end);
        seconds[stages] = ((double)(end.tv_sec - start.tv_sec) +
                           1e-9 * (double)(end.tv_nsec - start.tv_nsec)) / repeats;
    }
    return Py_BuildValue("ddd", seconds[1] - seconds[0], seconds[2] - seconds[1],
                         seconds[3] - seconds[2]);
}

static PyMethodDef methods[] = {
    {"decompose", svd_decompose, METH_O, "Fills u, s and vt, and returns the number of sweeps."},
    {"time_stages", svd_time_stages, METH_VARARGS, "Seconds to multiply, sweep and normalise."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(SvdType, "Svd", Svd, svd_new, owner_dealloc, methods, "A warm-started Jacobi SVD.");
