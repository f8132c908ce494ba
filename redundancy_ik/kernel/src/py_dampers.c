/* Dampers: the laws of damper.h, over distances from any source. The source is a call that fills
 * `jacobian` and `distances` for the robot at its present joint positions plus `travel`. */
#include "damper.h"

#include <math.h>

#define STRIDE 0.4    /* rad, over all joints, between samples of the braking trajectory */
#define ROUNDING 1e-4 /* m */

typedef struct {
    Owner owner;
    PyObject *measure;
    RowSet set;
    idx m;
    const double *jacobian, *distances, *q, *least, *most;
    double *travel, *sources;
    double margin, reaction, delay;
    double *now, *kept; /* each distance at present, and what a braking trajectory must leave of it */
    double *gradient;
} Dampers;

static PyObject *dampers_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"measure", "measured", "margin", "motion", "limits", "out", "sources", "reaction_time", NULL};
    PyObject *measure, *travel, *jacobian, *distances, *motion, *q, *least, *most, *out[6], *sources;
    double margin, reaction;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "O(OOO)dO(OOO)(OOOOOO)Od", names, &measure, &travel, &jacobian,
                                     &distances, &margin, &motion, &q, &least, &most, out, out + 1, out + 2,
                                     out + 3, out + 4, out + 5, &sources, &reaction))
        return NULL;
    Dampers *self = (Dampers *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->measure = Py_NewRef(measure);
    self->margin = margin;
    self->reaction = reaction;
    self->sources = hold(held, sources, "sources", ANY, VECTOR, true);
    hold_rows(&self->set, &self->owner, motion, out, held_length(held, 0));
    idx n = self->set.n;
    self->jacobian = hold(held, jacobian, "jacobian", ANY, n, false);
    idx m = self->m = held_length(held, 0);
    self->distances = hold(held, distances, "distances", m, VECTOR, false);
    self->travel = hold(held, travel, "travel", n, VECTOR, true);
    self->q = hold(held, q, "q", n, VECTOR, false);
    self->least = hold(held, least, "min_position", n, VECTOR, false);
    self->most = hold(held, most, "max_position", n, VECTOR, false);
    self->now = arena_take(&self->owner.arena, m, sizeof(double));
    self->kept = arena_take(&self->owner.arena, m, sizeof(double));
    self->gradient = arena_take(&self->owner.arena, n, sizeof(double));
    return owner_result(self, true);
}

static void dampers_dealloc(PyObject *self)
{
    Py_XDECREF(((Dampers *)self)->measure);
    owner_dealloc(self);
}

/* At a multiple of this travel, but with no joint past its limit. False with an exception. */
static bool measure_at(Dampers *self, double multiple, const double *travel)
{
    for (idx j = 0; j < self->set.n; j++)
        self->travel[j] = within_limits(multiple * travel[j], self->q[j], self->least[j], self->most[j]);
    PyObject *result = PyObject_CallNoArgs(self->measure);
    Py_XDECREF(result);
    return result != NULL;
}

static void keep(Dampers *self, idx index, const double *gradient, Row row)
{
    idx place = keep_row(&self->set, gradient, row);
    if (place >= 0)
        self->sources[place] = (double)index;
}

/* The rows of one sample. Returns whether it has crossed a bound, after which later ones say nothing. */
static bool add_ahead(Dampers *self, double when)
{
    const idx n = self->set.n;
    idx crossed = -1;
    for (idx i = 0; i < self->m; i++) {
        Slope slope = slope_of(&self->set, self->jacobian + i * n);
        Row row = damper_ahead(&slope, self->distances[i], self->now[i], self->margin, when);
        if (!(slope.worst >= row.least))
            keep(self, i, self->jacobian + i * n, row);
        double kept = kept_of(KEPT_AHEAD, self->now[i], self->margin);
        crossed = crossed < 0 && kept > 0.0 && self->distances[i] < 0.5 * kept ? i : crossed;
    }
    Row row;
    for (idx j = 0; crossed >= 0 && j < n; j++)
        self->gradient[j] = self->jacobian[crossed * n + j];
    if (crossed >= 0 && turn_into_braking(&self->set, self->gradient, &row))
        keep(self, crossed, self->gradient, row);
    return crossed >= 0;
}

static PyObject *dampers_update(PyObject *object, PyObject *period)
{
    Dampers *self = (Dampers *)object;
    RowSet *set = &self->set;
    const double *heading = set->motion.heading;
    double dt, turn = 0.0;
    if (!read_period(period, &dt) || !measure_at(self, 0.0, heading))
        return NULL;
    double time = damper_time(&set->motion, self->reaction, dt);
    self->delay = self->reaction + held_for(&set->motion, dt);
    open_rows(set);
    for (idx i = 0; i < self->m; i++) {
        Slope slope = slope_of(set, self->jacobian + i * set->n);
        Row row = damper_now(&slope, self->now[i] = self->distances[i], self->margin, time);
        self->kept[i] = kept_of(KEPT, self->now[i] - slope.nearer, self->margin) - ROUNDING;
        if (!(slope.worst >= row.least))
            keep(self, i, self->jacobian + i * set->n, row);
    }
    for (idx j = 0; j < set->n; j++)
        turn += fabs(heading[j]) * time;
    idx samples = turn > STRAIGHT ? (idx)min2(1.0 + turn / STRIDE, MAX_SAMPLES) : 0;
    for (idx sample = 1; sample <= samples; sample++) {
        double when = time * (double)sample / (double)samples;
        if (!measure_at(self, when, heading))
            return NULL;
        if (add_ahead(self, when))
            break;
    }
    close_rows(set);
    Py_RETURN_NONE;
}

/* Whether the distances that were measured last keep enough, if the robot is also `behind`. */
static bool keeps_enough(const Dampers *self, const double *behind)
{
    const idx n = self->set.n;
    const double *deviations = self->set.motion.deviations;
    for (idx i = 0; i < self->m; i++) {
        const double *row = self->jacobian + i * n;
        double change = plain_dot(row, behind, n) + min2(plain_dot(row, deviations, n), plain_dot(row, deviations + n, n));
        if (!(self->distances[i] + min2(0.0, change) >= self->kept[i]))
            return false;
    }
    return true;
}

/* The rows are linear about the last command, so they can be wrong about an answer that is far from it. */
static PyObject *dampers_allows(PyObject *object, PyObject *const *args, Py_ssize_t given)
{
    static const idx looks[] = {1, 3, TRAJECTORY_POINTS - 1}; /* of a bent trajectory */
    Dampers *self = (Dampers *)object;
    const idx n = self->set.n;
    Held held;
    held.count = held.failed = 0;
    idx count;
    const double *points = hold_trajectories(&held, args, given, n, &count);
    /* The trajectories lag behind the answer, but a real robot lags behind the commands before it. */
    double *behind = self->gradient;
    for (idx j = 0; points && j < n; j++)
        behind[j] = self->reaction * (self->set.motion.velocity[j] - points[j] / self->delay);
    bool is_clear = points != NULL;
    for (idx i = 0; is_clear && i < (count == 1 ? 2 : 3 * count); i++) {
        idx point = count == 1 ? TRAJECTORY_POINTS - 1 : i / 3 * TRAJECTORY_POINTS + looks[i % 3];
        is_clear = measure_at(self, count == 1 && i == 0 ? 0.5 : 1.0, points + point * n) && keeps_enough(self, behind);
    }
    release(&held);
    return PyErr_Occurred() ? NULL : PyBool_FromLong(is_clear);
}

static PyMethodDef methods[] = {
    {"update", dampers_update, METH_O, "Writes the rows for a step of dt seconds."},
    {"allows", (PyCFunction)(void (*)(void))dampers_allows, METH_FASTCALL,
     "After an update: whether the distances hold on so many of these braking trajectories."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(DampersType, "Dampers", Dampers, dampers_new, dampers_dealloc, methods,
            "Rows that keep distances above a margin.");
