/* Axes: rewrites a problem's rows for a velocity whose first entries are in a base's own axes. */
#include "binding.h"

typedef struct {
    Owner owner;
    BaseAxes axes;
    idx m, n;
    double *jacobian, *z;
} Axes;

BaseAxes hold_axes(Held *held, PyObject *matrix, idx n)
{
    BaseAxes axes = {hold(held, matrix, "axes", ANY, ANY, false), held_length(held, 0)};
    if (!held->failed && (axes.size != held_length(held, 1) || axes.size > n || axes.size > MAX_BASE)) {
        PyErr_SetString(PyExc_ValueError, "axes must be square, and no larger than a base");
        held->failed = true;
    }
    return axes;
}

void to_own_axes(const BaseAxes *axes, double *row, idx step)
{
    double turned[MAX_BASE] = {0.0};
    for (idx i = 0; i < axes->size; i++)
        for (idx j = 0; j < axes->size; j++)
            turned[j] += row[i * step] * axes->matrix[i * axes->size + j];
    for (idx j = 0; j < axes->size; j++)
        row[j * step] = turned[j];
}

static PyObject *axes_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"axes", "jacobian", "z", NULL};
    PyObject *matrix, *jacobian, *z;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOO", names, &matrix, &jacobian, &z))
        return NULL;
    Axes *self = (Axes *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, true);
    self->m = held_length(held, 0);
    self->n = held_length(held, 1);
    self->z = hold(held, z, "z", self->n, VECTOR, true);
    self->axes = hold_axes(held, matrix, self->n);
    return owner_result(self, true);
}

static PyObject *axes_turn(PyObject *object, PyObject *Py_UNUSED(period))
{
    Axes *self = (Axes *)object;
    for (idx row = 0; row < self->m; row++)
        to_own_axes(&self->axes, self->jacobian + row * self->n, 1);
    to_own_axes(&self->axes, self->z, 1);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"turn", axes_turn, METH_O, "Multiplies the base's columns by the axes, in place. It ignores dt."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(AxesType, "Axes", Axes, axes_new, owner_dealloc, methods, "Task rows in a base's own axes.");
