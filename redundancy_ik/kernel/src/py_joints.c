/* Per-joint arithmetic of a step: JointMap and PostureRows. */
#include "binding.h"

#include <math.h>
#include <string.h>

#define TWO_PI 6.283185307179586

/* JointMap: model position = factor * (position of its source joint) + offset. */
typedef struct {
    Owner owner;
    const double *factor, *offset;
    double *positions, *pending, *model, limit;
    idx commanded, count, *source;
    bool floats;    /* whether the model begins with a floating base's nine joints */
    PyObject *then; /* is called after each update; or NULL */
} JointMap;

static PyObject *map_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"positions", "sources", "factors", "offsets", "model", "commanded", "limit", "then", "floats", NULL};
    PyObject *positions, *sources, *factors, *offsets, *model, *then = NULL;
    idx commanded;
    double limit;
    int floats = 0;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOnd|Op", names, &positions, &sources, &factors,
                                     &offsets, &model, &commanded, &limit, &then, &floats))
        return NULL;
    JointMap *self = (JointMap *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->positions = hold(held, positions, "positions", ANY, VECTOR, true);
    self->commanded = commanded < 0 ? 0 : commanded < held_length(held, 0) ? commanded : held_length(held, 0);
    self->limit = limit;
    self->then = Py_XNewRef(then);
    self->pending = arena_take(&self->owner.arena, self->commanded, sizeof(double));
    self->source = read_indices(sources, "sources", held_length(held, 0), &self->owner.arena, &self->count);
    if (!self->source)
        return owner_result(self, false);
    self->factor = hold(held, factors, "factors", self->count, VECTOR, false);
    self->offset = hold(held, offsets, "offsets", self->count, VECTOR, false);
    self->model = hold(held, model, "model", self->count, VECTOR, true);
    self->floats = floats && self->count >= 9;
    return owner_result(self, true);
}

static void map_dealloc(PyObject *self)
{
    Py_XDECREF(((JointMap *)self)->then);
    owner_dealloc(self);
}

/* Turns a rotation vector into three zeros, and then its yaw, pitch and roll: see model/floating_base.py.
 * Where the pitch is a right angle, any yaw will do, and the roll makes up for it. */
static void orient(double *turn)
{
    double angle = sqrt(turn[0] * turn[0] + turn[1] * turn[1] + turn[2] * turn[2]);
    double scale = angle > 1e-9 ? sin(0.5 * angle) / angle : 0.5;
    double w = cos(0.5 * angle), x = scale * turn[0], y = scale * turn[1], z = scale * turn[2];
    double xx = 1.0 - 2.0 * (y * y + z * z), xy = 2.0 * (x * y - w * z), xz = 2.0 * (x * z + w * y);
    double yx = 2.0 * (x * y + w * z), yy = 1.0 - 2.0 * (x * x + z * z), yz = 2.0 * (y * z - w * x);
    double yaw = atan2(yx, xx), c = cos(yaw), s = sin(yaw);
    turn[0] = turn[1] = turn[2] = 0.0;
    turn[3] = yaw;
    turn[4] = atan2(2.0 * (w * y - x * z), c * xx + s * yx);
    turn[5] = atan2(s * xz - c * yz, c * yy - s * xy);
}

static PyObject *map_update(PyObject *object, PyObject *q)
{
    JointMap *self = (JointMap *)object;
    if (!read_numbers(q, self->pending, self->commanded, VECTOR, self->limit))
        Py_RETURN_FALSE;
    memcpy(self->positions, self->pending, (size_t)self->commanded * sizeof(double));
    for (idx i = 0; i < self->count; i++)
        self->model[i] = self->factor[i] * self->positions[self->source[i]] + self->offset[i];
    if (self->floats)
        orient(self->model + 3);
    PyObject *result = self->then ? PyObject_CallNoArgs(self->then) : Py_NewRef(Py_None);
    Py_XDECREF(result);
    return result ? Py_NewRef(Py_True) : NULL;
}

static PyMethodDef map_methods[] = {
    {"update", map_update, METH_O, "Takes a valid float64 q and refills the model's positions; else False."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(JointMapType, "JointMap", JointMap, map_new, map_dealloc, map_methods,
            "The user's joint positions in Pinocchio's order, mimic joints included.");

/* PostureRows: error = target - q, the short way round for joints that wrap. */
typedef struct {
    Owner owner;
    idx n;
    double gain;
    const double *q, *target, *velocity, *wraps, *share, *acceleration, *weights;
    double *error, *feedback, *reference;
} PostureRows;

static PyObject *posture_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"q", "target", "velocity", "wraps", "share", "acceleration", "gain", "rows", NULL};
    PyObject *q, *target, *velocity, *wraps, *share, *acceleration;
    PyObject *jacobian, *error, *feedback, *reference, *weights;
    double gain;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOOd(OOOOO)", names, &q, &target, &velocity,
                                     &wraps, &share, &acceleration, &gain, &jacobian, &error,
                                     &feedback, &reference, &weights))
        return NULL;
    PostureRows *self = (PostureRows *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->gain = gain;
    self->q = hold(held, q, "q", ANY, VECTOR, false);
    idx n = self->n = held_length(held, 0);
    self->target = hold(held, target, "target", n, VECTOR, false);
    self->velocity = hold(held, velocity, "velocity", n, VECTOR, false);
    self->wraps = hold(held, wraps, "wraps", n, VECTOR, false);
    self->share = hold(held, share, "share", n, VECTOR, false);
    self->acceleration = hold(held, acceleration, "acceleration", n, VECTOR, false);
    self->weights = hold(held, weights, "weights", n, VECTOR, false);
    self->error = hold(held, error, "error", n, VECTOR, true);
    self->feedback = hold(held, feedback, "feedback", n, VECTOR, true);
    self->reference = hold(held, reference, "reference", n, VECTOR, true);
    return owner_result(self, true);
}

static PyObject *posture_update(PyObject *object, PyObject *period)
{
    PostureRows *self = (PostureRows *)object;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    double gain = self->gain * dt > 1.0 ? 1.0 / dt : self->gain;
    for (idx j = 0; j < self->n; j++) {
        double error = self->target[j] - self->q[j];
        if (self->wraps[j] != 0.0)
            error = remainder(error, TWO_PI);
        error *= self->share[j];
        double speed = gain * error, most2 = self->acceleration[j] * fabs(error);
        if (speed * speed > most2) /* braking at half the limit would overshoot */
            speed = copysign(sqrt(most2), error);
        double feedback = self->weights[j] * speed;
        self->error[j] = error;
        self->feedback[j] = feedback;
        self->reference[j] = feedback + self->weights[j] * self->share[j] * self->velocity[j];
    }
    Py_RETURN_NONE;
}

static PyMethodDef posture_methods[] = {
    {"update", posture_update, METH_O, "Refills all but the Jacobian, which is constant."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(PostureRowsType, "PostureRows", PostureRows, posture_new, owner_dealloc,
            posture_methods, "The rows of a task in joint space.");
