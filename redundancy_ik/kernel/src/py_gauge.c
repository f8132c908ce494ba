/* Gauge: how a task stands to its path, from its rows. See control/path_clock.py. */
#include "curve.h"

#include <math.h>
#include <string.h>

#define SMOOTHING 0.015 /* s, against an encoder's noise */
#define SLACK 1.0       /* tolerances that it may trail by, before the clock waits for it */
#define ALONG 8.0       /* and that it may be off along the path, before that counts as off it */

typedef struct {
    Owner owner;
    idx rows, n;
    const double *jacobian, *error, *feedback, *weights, *per_tolerance, *is_length, *velocity, *lead, *is_excused;
    double *reference, *state;
    double *last, *fed; /* the last step's Jacobian and feed-forward */
    double *mean;       /* the smoothed error, in tolerances */
    bool has_last, has_joined;
} Gauge;

static PyObject *gauge_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"rows", "per_tolerance", "is_length", "velocity", "lead", "is_excused", "state", NULL};
    PyObject *jacobian, *error, *feedback, *reference, *weights, *per_tolerance, *is_length, *velocity, *lead, *is_excused, *state;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)OOOOOO", names, &jacobian, &error, &feedback, &reference,
                                     &weights, &per_tolerance, &is_length, &velocity, &lead, &is_excused, &state))
        return NULL;
    Gauge *self = (Gauge *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, false);
    idx rows = self->rows = held_length(held, 0), n = self->n = held_length(held, 1);
    self->error = hold(held, error, "error", rows, VECTOR, false);
    self->feedback = hold(held, feedback, "feedback", rows, VECTOR, false);
    self->reference = hold(held, reference, "reference", rows, VECTOR, true);
    self->weights = hold(held, weights, "weights", rows, VECTOR, false);
    self->per_tolerance = hold(held, per_tolerance, "per_tolerance", rows, VECTOR, false);
    self->is_length = hold(held, is_length, "is_length", rows, VECTOR, false);
    self->velocity = hold(held, velocity, "velocity", n, VECTOR, false);
    self->lead = hold(held, lead, "lead", 1, VECTOR, false);
    self->is_excused = hold(held, is_excused, "is_excused", 1, VECTOR, false);
    self->state = hold(held, state, "state", PATH_STATE, VECTOR, true);
    self->last = arena_take(&self->owner.arena, rows * n, sizeof(double));
    self->fed = arena_take(&self->owner.arena, rows, sizeof(double));
    self->mean = arena_take(&self->owner.arena, rows, sizeof(double));
    self->has_joined = self->state && self->state[PATH_DEVIATION] > 0.0;
    return owner_result(self, true);
}

static double tangent(const Gauge *self, idx row)
{
    return self->per_tolerance[row] * (self->reference[row] - self->feedback[row]) / self->weights[row];
}

static void measure(Gauge *self, double dt)
{
    double speed2 = 0.0, along = 0.0, mean_along = 0.0, size2 = 0.0, share = self->has_last ? min2(1.0, dt / SMOOTHING) : 1.0;
    for (idx row = 0; row < self->rows; row++) {
        double error = self->per_tolerance[row] * self->error[row], way = tangent(self, row);
        double mean = self->mean[row] += share * (error - self->mean[row]);
        speed2 += way * way;
        along += way * error;
        mean_along += way * mean;
        size2 += mean * mean;
    }
    double per_speed = speed2 > 1e-12 ? 1.0 / sqrt(speed2) : 0.0, deviation2 = 0.0;
    along *= per_speed;
    mean_along *= per_speed;
    double far = max2(0.0, fabs(mean_along) - ALONG), off = sqrt(max2(0.0, size2 - mean_along * mean_along) + far * far);
    for (idx row = 0; row < self->rows; row++)
        if (self->is_length[row] != 0.0 && self->per_tolerance[row] > 0.0) {
            double aside = self->error[row] - along * per_speed * tangent(self, row) / self->per_tolerance[row];
            deviation2 += aside * aside;
        }
    bool counts = *self->is_excused == 0.0;
    self->has_joined |= off <= 1.0;
    self->state[PATH_LAG] = counts ? max2(0.0, min2(along, mean_along) - SLACK) * per_speed : 0.0;
    self->state[PATH_OFF] = counts ? off : 0.0;
    if (counts && self->has_joined)
        self->state[PATH_DEVIATION] = max2(self->state[PATH_DEVIATION], sqrt(deviation2));
}

/* A command that is held for a step moves the task on a curve. Its mean velocity is that of the Jacobian
 * half a step on, which the Jacobian's last change tells. And under a jerk limit, the solver's answer is the
 * velocity of a time `lead` later. */
static PyObject *gauge_update(PyObject *object, PyObject *period)
{
    Gauge *self = (Gauge *)object;
    const idx n = self->n;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    measure(self, dt);
    for (idx row = 0; row < self->rows; row++) {
        double drift = 0.0, fed = self->reference[row] - self->feedback[row], steps = max2(*self->lead, 0.0) / dt;
        for (idx j = 0; j < n; j++)
            drift += (self->jacobian[row * n + j] - self->last[row * n + j]) * self->velocity[j];
        if (self->has_last && self->per_tolerance[row] > 0.0)
            self->reference[row] += steps * (fed - self->fed[row]) - (0.5 + steps) * drift;
        self->fed[row] = fed;
    }
    memcpy(self->last, self->jacobian, (size_t)(self->rows * n) * sizeof(double));
    self->has_last = true;
    Py_RETURN_NONE;
}

static PyObject *gauge_forget(PyObject *object, PyObject *Py_UNUSED(unused))
{
    Gauge *self = (Gauge *)object;
    self->has_last = false;
    self->state[PATH_LAG] = self->state[PATH_OFF] = 0.0;
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"update", gauge_update, METH_O, "After the task's update: measures, and makes up for the step's length."},
    {"forget", gauge_forget, METH_NOARGS, "The next update does not follow on the last."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(GaugeType, "Gauge", Gauge, gauge_new, owner_dealloc, methods, "How far a task is behind its path, and off it.");
