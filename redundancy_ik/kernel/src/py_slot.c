/* Slot: checks an input and copies it into a step's array, in one call. */
#include "binding.h"

#include <math.h>
#include <string.h>

typedef struct {
    Owner owner;
    idx rows, columns;
    double limit, *array, *pending;
} Slot;

static PyObject *slot_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"array", "limit", "pose", NULL};
    PyObject *array;
    double limit;
    int pose = 0;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "Od|p", names, &array, &limit, &pose))
        return NULL;
    Slot *self = (Slot *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->limit = limit;
    self->columns = pose ? 4 : VECTOR;
    self->array = hold(&self->owner.held, array, "array", pose ? 4 : ANY, self->columns, true);
    self->rows = held_length(&self->owner.held, 0);
    self->pending = arena_take(&self->owner.arena, pose ? 16 : self->rows, sizeof(double));
    return owner_result(self, true);
}

/* Whether the 4 x 4 matrix is a rigid motion, to within single-precision rounding. */
static bool is_rigid(const double *m)
{
    const double *x = m, *y = m + 4, *z = m + 8;
    double faults[] = {x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 1.0,
                       y[0] * y[0] + y[1] * y[1] + y[2] * y[2] - 1.0,
                       x[0] * y[0] + x[1] * y[1] + x[2] * y[2],
                       x[1] * y[2] - x[2] * y[1] - z[0],
                       x[2] * y[0] - x[0] * y[2] - z[1],
                       x[0] * y[1] - x[1] * y[0] - z[2],
                       m[12], m[13], m[14], m[15] - 1.0};
    double sum = 0.0;
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        sum += faults[i] * faults[i];
    return sum < 1e-12;
}

static PyObject *slot_store(PyObject *object, PyObject *value)
{
    Slot *self = (Slot *)object;
    bool pose = self->columns != VECTOR;
    if (!read_numbers(value, self->pending, self->rows, self->columns, self->limit) ||
        (pose && !is_rigid(self->pending)))
        Py_RETURN_FALSE;
    memcpy(self->array, self->pending, (size_t)(pose ? 16 : self->rows) * sizeof(double));
    Py_RETURN_TRUE;
}

/* A deep copy or a pickle of the slot fills the copy of its array. */
static PyObject *slot_reduce(PyObject *object, PyObject *Py_UNUSED(unused))
{
    Slot *self = (Slot *)object;
    return Py_BuildValue("O(Odi)", Py_TYPE(object), self->owner.held.view[0].obj, self->limit,
                         self->columns != VECTOR);
}

static PyMethodDef methods[] = {
    {"__reduce__", slot_reduce, METH_NOARGS, NULL},
    {"store", slot_store, METH_O, "Copies a valid float64 array and returns True, else False."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(SlotType, "Slot", Slot, slot_new, owner_dealloc, methods,
            "A vector or a pose that takes only valid values.");
