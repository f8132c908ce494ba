/* Delay: how late a robot acts on velocity commands. See loop/in_flight.py. */
#include "binding.h"

#include <math.h>

#define DELAYS 33         /* the candidates, evenly from none to the longest */
#define KEPT (DELAYS + 1) /* samples of the travel, as far apart as those */
#define MEMORY 2.0        /* rad of travel, over which the evidence fades */
#define GLITCH 0.01       /* rad: a reading that is further from every candidate's counts as this far */
#define BUNCHED 0.25      /* of the time before a reading: one that follows within this supersedes it */

/* A joint's last reading that counts, and the steps that led to it. */
typedef struct {
    double position, time, gap; /* time and gap are those of the first in its bunch */
    double measured, commanded[DELAYS];
    double offset; /* that it gives */
} Reading;

typedef struct {
    Owner owner;
    idx n, newest;
    const double *travel, *measured, *is_fresh;
    double *offset;
    double spacing, time, sampled; /* the travel's time, and its newest sample's */
    double *now, *samples;         /* the travel then */
    double *before;                /* at each joint's last reading: each candidate's travel */
    Reading *seen;
    double best, heard, gap;       /* the delay in spacings; the time and gap of the last bunch, of any joints */
    bool is_bunched, was_bunched;  /* whether that had a joint twice; and the one before */
    double along[DELAYS], squares[DELAYS]; /* sums of measured * commanded steps, and of commanded^2 */
} Delay;

static PyObject *delay_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"travel", "measured", "is_fresh", "offset", "longest", NULL};
    PyObject *travel, *measured, *is_fresh, *offset;
    double longest;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOd", names, &travel, &measured, &is_fresh, &offset, &longest))
        return NULL;
    Delay *self = (Delay *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->travel = hold(held, travel, "travel", ANY, VECTOR, false);
    idx n = self->n = held_length(held, 0);
    self->measured = hold(held, measured, "measured", n, VECTOR, false);
    self->is_fresh = hold(held, is_fresh, "is_fresh", n, VECTOR, false);
    self->offset = hold(held, offset, "offset", n, VECTOR, true);
    self->spacing = max2(longest, 0.0) / (DELAYS - 1);
    self->time = self->sampled = -INFINITY;
    self->now = arena_take(arena, n, sizeof(double));
    self->samples = arena_take(arena, KEPT * n, sizeof(double));
    self->before = arena_take(arena, DELAYS * n, sizeof(double));
    self->seen = arena_take(arena, n, sizeof(Reading));
    for (idx j = 0; self->seen && j < n; j++)
        self->seen[j] = (Reading){.position = NAN, .offset = self->offset ? self->offset[j] : 0.0};
    return owner_result(self, true);
}

static PyObject *delay_advance(PyObject *object, PyObject *number)
{
    Delay *self = (Delay *)object;
    double time = PyFloat_AsDouble(number), span = time - self->time;
    if (PyErr_Occurred())
        return NULL;
    if (!(span > 0.0 && self->spacing > 0.0))
        Py_RETURN_NONE;
    self->sampled = max2(self->sampled, time - (KEPT + 0.5) * self->spacing);
    for (int count = 0; count < KEPT && self->sampled + self->spacing <= time; count++) {
        self->sampled += self->spacing;
        self->newest = (self->newest + 1) % KEPT;
        double back = (time - self->sampled) / span; /* the travel is linear in between */
        for (idx j = 0; j < self->n; j++)
            self->samples[self->newest * self->n + j] = self->travel[j] - back * (self->travel[j] - self->now[j]);
    }
    for (idx j = 0; j < self->n; j++)
        self->now[j] = self->travel[j];
    self->time = time;
    Py_RETURN_NONE;
}

/* A joint's travel, a candidate's delay ago. */
static double travel_ago(const Delay *self, idx candidate, idx j)
{
    if (candidate == 0)
        return self->now[j];
    double later = self->samples[(self->newest + KEPT + 1 - candidate) % KEPT * self->n + j];
    double earlier = self->samples[(self->newest + KEPT - candidate) % KEPT * self->n + j];
    return earlier + (later - earlier) * (self->time - self->sampled) / self->spacing;
}

/* Adds a joint's step since its last reading to the evidence. Returns how far it was commanded. */
static double weigh_reading(Delay *self, idx j)
{
    double *before = self->before + j * DELAYS, steps[DELAYS], least = 0.0, most = 0.0;
    for (idx d = 0; d < DELAYS; d++) {
        double travel = travel_ago(self, d, j);
        steps[d] = travel - before[d];
        before[d] = travel;
        least = min2(least, steps[d]);
        most = max2(most, steps[d]);
    }
    Reading *seen = self->seen + j;
    double step = self->measured[j] - seen->position, gap = self->time - seen->time;
    seen->position = self->measured[j];
    if (gap < BUNCHED * seen->gap)
        self->is_bunched = true;
    else {
        self->offset[j] = seen->offset;
        *seen = (Reading){.position = seen->position, .time = self->time, .gap = min2(gap, DELAYS * self->spacing)};
    }
    if (!(fabs(step) + most - least < HUGE_INPUT))
        return 0.0;
    double sum = clamp(seen->measured + step, 4.0 * (least + min2(seen->commanded[0], 0.0)) - GLITCH,
                       4.0 * (most + max2(seen->commanded[0], 0.0)) + GLITCH);
    for (idx d = 0; d < DELAYS; d++) {
        double earlier = seen->commanded[d], commanded = seen->commanded[d] += steps[d];
        self->along[d] += sum * commanded - seen->measured * earlier;
        self->squares[d] += commanded * commanded - earlier * earlier;
    }
    seen->measured = sum;
    return fabs(steps[0]);
}

/* The delay, in spacings, that explains most of what was measured, at the share of the commanded speed
 * that suits it best. While the robot has not answered at all, that is one whose commands are still
 * to come. Between candidates it is the top of a parabola. */
static double best_delay(const Delay *self)
{
    idx best = 0;
    double explained[DELAYS];
    for (idx d = 0; d < DELAYS; d++) {
        double share = self->squares[d] > 0.0 ? clamp(self->along[d] / self->squares[d], 0.1, 1.0) : 1.0;
        explained[d] = share * (2.0 * self->along[d] - share * self->squares[d]);
        best = explained[d] > explained[best] ? d : best;
    }
    if (best == 0 || best == DELAYS - 1)
        return (double)best;
    double up = explained[best] - explained[best - 1], down = explained[best] - explained[best + 1];
    return (double)best + clamp(0.5 * (up - down) / (up + down), -0.5, 0.5);
}

static PyObject *delay_measure(PyObject *object, PyObject *Py_UNUSED(unused))
{
    Delay *self = (Delay *)object;
    if (!(self->spacing > 0.0 && self->time > -INFINITY)) {
        for (idx j = 0; j < self->n; j++)
            self->offset[j] = self->is_fresh[j] != 0.0 ? self->measured[j] - self->travel[j] : self->offset[j];
        return PyFloat_FromDouble(0.0);
    }
    double commanded = 0.0, gap = self->time - self->heard;
    if (!(gap < BUNCHED * self->gap)) {
        self->best = best_delay(self);
        self->heard = self->time;
        self->gap = min2(gap, DELAYS * self->spacing);
        self->was_bunched = self->is_bunched;
        self->is_bunched = false;
    }
    for (idx j = 0; j < self->n; j++)
        commanded += self->is_fresh[j] != 0.0 ? weigh_reading(self, j) : 0.0;
    double fading = exp(-commanded / MEMORY);
    for (idx d = 0; d < DELAYS; d++) {
        self->along[d] *= fading;
        self->squares[d] *= fading;
    }
    /* In the middle of a bunch, the evidence is that of readings that are about to be superseded. */
    double best = self->was_bunched ? self->best : best_delay(self);
    idx below = (idx)min2(best, DELAYS - 2);
    for (idx j = 0; j < self->n; j++) {
        const double *ago = self->before + j * DELAYS + below;
        if (self->is_fresh[j] == 0.0)
            continue;
        self->seen[j].offset = self->measured[j] - ago[0] - (best - (double)below) * (ago[1] - ago[0]);
        if (!self->was_bunched)
            self->offset[j] = self->seen[j].offset;
    }
    return PyFloat_FromDouble(best * self->spacing);
}

static PyMethodDef methods[] = {
    {"advance", delay_advance, METH_O, "Notes the commands' travel, which has got there by this time."},
    {"measure", delay_measure, METH_NOARGS, "Takes the fresh readings, and writes their joints' offsets. Returns the delay."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(DelayType, "Delay", Delay, delay_new, owner_dealloc, methods,
            "The delay that best explains a robot's readings by its commands.");
