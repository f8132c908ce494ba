/* Curve: evaluates a path into a task's target. */
#include "curve.h"
#include "rigid.h"

#define SEARCHED 8 /* pieces from the last one, before it pays to bisect */

static PyObject *curve_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"table", "columns", "fade", "target", "velocity", "state", NULL};
    PyObject *table, *columns, *fade, *target, *velocity, *state;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOO", names, &table, &columns, &fade, &target, &velocity, &state))
        return NULL;
    Curve *self = (Curve *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    bool is_pose = self->is_pose = columns == Py_None;
    self->target = hold(held, target, "target", is_pose ? 4 : ANY, is_pose ? 4 : VECTOR, true);
    idx joints = held_length(held, 0);
    self->velocity = hold(held, velocity, "velocity", is_pose ? 6 : joints, VECTOR, true);
    self->state = hold(held, state, "state", PATH_STATE, VECTOR, true);
    self->size = 6;
    if (held->failed || (!is_pose && !(self->column = read_indices(columns, "columns", joints, arena, &self->size))))
        return owner_result(self, false);
    self->numbers = is_pose ? 16 : self->size;
    self->width = POINT + self->numbers + 3 * self->size;
    self->fade = hold(held, fade, "fade", 2 + 2 * self->size, VECTOR, false);
    self->table = hold(held, table, "table", ANY, self->width, false);
    if (!held->failed && (self->pieces = held_length(held, 0)) == 0) {
        PyErr_SetString(PyExc_ValueError, "table is empty");
        return owner_result(self, false);
    }
    self->here = arena_take(arena, self->numbers, sizeof(double));
    self->there = arena_take(arena, self->numbers, sizeof(double));
    self->change = arena_take(arena, self->size, sizeof(double));
    return owner_result(self, true);
}

static double begins(const Curve *self, idx piece) { return self->table[piece * self->width + BEGINS]; }

/* The last piece that has begun; or the first. */
static const double *piece_at(Curve *self, double time)
{
    idx low = self->at > SEARCHED ? self->at - SEARCHED : 0, high = self->at + SEARCHED;
    low = begins(self, low) <= time ? low : 0;
    high = high < self->pieces && begins(self, high) > time ? high : self->pieces;
    while (high - low > 1) {
        idx middle = (low + high) / 2;
        *(begins(self, middle) <= time ? &low : &high) = middle;
    }
    self->at = low;
    return self->table + low * self->width;
}

/* A pose's change is a shift and a rotation vector, both along the base's axes. */
static void add_change(const Curve *self, double *point)
{
    for (idx j = 0; !self->is_pose && j < self->size; j++)
        point[j] += self->change[j];
    if (self->is_pose)
        change_pose(point, self->change, self->change + 3);
}

static void evaluate(Curve *self, double time, double *point)
{
    const double *piece = piece_at(self, time), *c = piece + POINT + self->numbers, *fade = self->fade + 2;
    const idx size = self->size;
    double t = max2(time - piece[BEGINS], 0.0);
    memcpy(point, piece + POINT, (size_t)self->numbers * sizeof(double));
    for (idx j = 0; j < size; j++)
        self->change[j] = t * (c[j] + t * (c[size + j] + t * c[2 * size + j]));
    add_change(self, point);
    t = max2(time - self->fade[0], 0.0);
    if (!(t < self->fade[1]))
        return;
    double s = t / self->fade[1];
    for (idx j = 0; j < size; j++)
        self->change[j] = (1.0 - s) * (1.0 - s) * ((1.0 + 2.0 * s) * fade[j] + t * fade[size + j]);
    add_change(self, point);
}

void curve_aim(Curve *self, double time, double span, double dt)
{
    evaluate(self, time, self->here);
    evaluate(self, time + span, self->there);
    if (self->is_pose) {
        memcpy(self->target, self->here, 16 * sizeof(double));
        pose_change(self->there, self->here, self->change, self->change + 3);
    }
    for (idx j = 0; j < self->size; j++) {
        if (self->is_pose) {
            self->velocity[j] = span > 0.0 ? self->change[j] / dt : 0.0;
        } else {
            self->target[self->column[j]] = self->here[j];
            self->velocity[self->column[j]] = (self->there[j] - self->here[j]) / dt;
        }
    }
}

const double *curve_next(Curve *self, double time, double *longest)
{
    const double *piece = piece_at(self, time);
    if (time < piece[BEGINS])
        return piece;
    *longest = min2(*longest, piece[LONGEST]);
    return self->at + 1 < self->pieces ? piece + self->width : NULL;
}

static PyObject *curve_at(PyObject *self, PyObject *number)
{
    double time = PyFloat_AsDouble(number);
    if (PyErr_Occurred())
        return NULL;
    curve_aim((Curve *)self, time, INSTANT, INSTANT);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"aim", curve_at, METH_O, "Writes the target at this time, and its rate."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(CurveType, "Curve", Curve, curve_new, owner_dealloc, methods,
            "A table of cubic pieces, bound to a target: a pose, or these columns of a posture.");
