/* BoxDistances: how far a point of a link is inside a box. It is a source for Dampers. */
#include "chain.h"

typedef struct {
    Owner owner;
    Chain chain;
    idx n, axes;
    const double *ends, *travel;
    double *jacobian, *distances;
    double *twists; /* of the chain's terms, after the travel */
} BoxDistances;

static PyObject *box_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"chain", "ends", "measured", NULL};
    PyObject *chain, *ends, *travel, *jacobian, *distances;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OO(OOO)", names, &chain, &ends, &travel, &jacobian, &distances))
        return NULL;
    BoxDistances *self = (BoxDistances *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->ends = hold(held, ends, "ends", 2, ANY, false);
    idx axes = self->axes = held_length(held, 1);
    self->travel = hold(held, travel, "travel", ANY, VECTOR, false);
    idx n = self->n = held_length(held, 0);
    self->jacobian = hold(held, jacobian, "jacobian", 2 * axes, n, true);
    self->distances = hold(held, distances, "distances", 2 * axes, VECTOR, true);
    if (axes > 3 && !held->failed)
        PyErr_SetString(PyExc_ValueError, "a box has at most three axes");
    if (PyErr_Occurred() || !hold_chain(&self->chain, &self->owner, chain, n))
        return owner_result(self, false);
    self->twists = arena_take(&self->owner.arena, 6 * self->chain.terms, sizeof(double));
    return owner_result(self, true);
}

/* Forward kinematics, as a product of exponentials of the present joint motions. The base counts as
 * standing still. */
static PyObject *box_measure(PyObject *object, PyObject *Py_UNUSED(unused))
{
    BoxDistances *self = (BoxDistances *)object;
    const Chain *chain = &self->chain;
    const idx n = self->n, axes = self->axes;
    Pose base = place(&chain->base);
    Rigid carried = IDENTITY;
    for (idx link = 0; link < chain->terms; link++) {
        idx term = chain->order[link];
        const double *motion = chain->motions + 6 * chain->joint[term];
        double amount = chain->factor[term] * self->travel[chain->column[term]];
        move_twist(&carried, motion, self->twists + 6 * term);
        if (amount != 0.0)
            carried = move_joint(&carried, motion, amount);
    }
    double point[3], local[3];
    Pose frame = place(&chain->frame);
    move_point(&carried, frame.p, point);
    for (int i = 0; i < 3; i++)
        local[i] = point[i] - base.p[i];
    into(&base, local);
    memset(self->jacobian, 0, (size_t)(2 * axes * n) * sizeof(double));
    for (idx term = 0; term < chain->terms; term++) {
        double velocity[3];
        cross(self->twists + 6 * term + 3, point, velocity);
        for (int i = 0; i < 3; i++)
            velocity[i] += self->twists[6 * term + i];
        into(&base, velocity);
        for (idx i = 0; i < axes; i++) {
            self->jacobian[i * n + chain->column[term]] += chain->factor[term] * velocity[i];
            self->jacobian[(axes + i) * n + chain->column[term]] -= chain->factor[term] * velocity[i];
        }
    }
    for (idx i = 0; i < axes; i++) {
        self->distances[i] = local[i] - self->ends[i];
        self->distances[axes + i] = self->ends[axes + i] - local[i];
    }
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"measure", box_measure, METH_NOARGS, "Fills the Jacobian and the distances: from the low ends, then the high."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(BoxDistancesType, "BoxDistances", BoxDistances, box_new, owner_dealloc, methods,
            "The distances of a link's point from the sides of a box.");
