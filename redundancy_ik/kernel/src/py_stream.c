/* Stream: samples of a moving target in, a smooth target with its velocity out. The law is in
 * references/stream.py. A change or a velocity has parts: a pose's shift and turn, or the joints. */
#include "binding.h"
#include "rigid.h"

/* With less smoothing than these two give, a loop through a camera that is 60 ms late swings. */
#define BANDWIDTH 64.0     /* rad/s, of the filter's two poles */
#define GLIDE (1.0 / 30.0) /* s: the shortest */

#define CALMING 1.8     /* prediction amplifies noise, so it lengthens the filter's delay by this share */
#define AVERAGING 0.035 /* s over which the samples' velocity is taken */
#define MEMORY 0.5      /* s: the period is the longest wait for a sample, fading over this time */
#define BRIDGED 0.11    /* s: the most of a sample's age, and of the wait for a late one, that is made up for */
#define OVERDUE 1.3     /* periods, after which a repeated sample says that the sender stands still */
/* In m, of which a radian counts as a third. A sample is a jump if it is further from its prediction
 * than noise, and an acceleration that a hand can give, explain. */
#define RADIANS 3.0
#define NOISE 0.004
#define ACCELERATION 5.0
#define TRUSTED 6 /* steady samples in a row, before their velocity counts in full */
#define TWO_PI 6.283185307179586

typedef double Vector[3]; /* a joint uses the first entry */

typedef struct {
    double size;
    Vector velocity, input; /* of the filter. Its input is relative to its state */
    Vector travel, rate, last_step; /* of the samples. The travel fades, like the time that it took */
    double time, trust;
    Vector change; /* work space */
} Part;

typedef struct {
    Owner owner;
    idx parts, numbers;
    Part *part;
    const double *wraps; /* for each joint; NULL for a pose */
    const double *incoming, *ability;
    double *target, *velocity;
    double *sample, *state; /* the last one; and the target of the next step */
    double gap, period, last_interval;
    double age;            /* of the last sample, when it came */
    double since, silence; /* the time since then; and since any came, even a repeated one */
} Stream;

static double length(const double *v) { return sqrt(dot3(v, v)); }

/* |a - factor b| */
static double apart(const double *a, double factor, const double *b)
{
    return length((Vector){a[0] - factor * b[0], a[1] - factor * b[1], a[2] - factor * b[2]});
}

static void scale(double *v, double factor)
{
    for (int i = 0; i < 3; i++)
        v[i] *= factor;
}

static double share_within(double size, double most) { return size > most ? most / size : 1.0; }

/* How far the filter trails a steady motion, in s. */
static double delay_at(double prediction) { return 2.0 / BANDWIDTH * (1.0 + CALMING * prediction); }

/* Each part's change becomes that from `start` to `to`. Returns the largest entry. */
static double subtract(Stream *self, const double *to, const double *start)
{
    double largest = 0.0;
    for (idx j = 0; self->wraps && j < self->parts; j++)
        self->part[j].change[0] = self->wraps[j] != 0.0 ? remainder(to[j] - start[j], TWO_PI) : to[j] - start[j];
    if (!self->wraps)
        pose_change(to, start, self->part[0].change, self->part[1].change);
    for (Part *part = self->part; part < self->part + self->parts; part++)
        largest = max2(largest, max2(fabs(part->change[0]), max2(fabs(part->change[1]), fabs(part->change[2]))));
    return largest;
}

/* Moves the state by the parts' changes. */
static void move(Stream *self)
{
    double *state = self->state;
    for (idx j = 0; self->wraps && j < self->parts; j++)
        state[j] += self->part[j].change[0];
    if (!self->wraps)
        change_pose(state, self->part[0].change, self->part[1].change);
}

static PyObject *stream_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"sample", "target", "velocity", "wraps", "ability", "gap", "age", NULL};
    PyObject *sample, *target, *velocity, *wraps, *ability;
    double gap, age;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOdd", names, &sample, &target, &velocity, &wraps, &ability, &gap,
                                     &age))
        return NULL;
    Stream *self = (Stream *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    bool is_pose = wraps == Py_None;
    if (!is_pose)
        self->wraps = hold(held, wraps, "wraps", ANY, VECTOR, false);
    idx parts = self->parts = is_pose ? 2 : held_length(held, 0), each = is_pose ? 3 : 1;
    self->numbers = is_pose ? 16 : parts;
    self->incoming = hold(held, sample, "sample", is_pose ? 4 : parts, is_pose ? 4 : VECTOR, false);
    self->target = hold(held, target, "target", is_pose ? 4 : parts, is_pose ? 4 : VECTOR, true);
    self->velocity = hold(held, velocity, "velocity", each * parts, VECTOR, true);
    self->ability = hold(held, ability, "ability", 3, parts, false);
    self->part = arena_take(arena, parts, sizeof(Part));
    self->sample = arena_take(arena, self->numbers, sizeof(double));
    self->state = arena_take(arena, self->numbers, sizeof(double));
    if (held->failed || arena->failed)
        return owner_result(self, false);
    self->gap = gap;
    self->age = age;
    self->last_interval = 1.0;
    memcpy(self->sample, self->incoming, (size_t)self->numbers * sizeof(double));
    memcpy(self->state, self->target, (size_t)self->numbers * sizeof(double));
    subtract(self, self->sample, self->state);
    for (idx p = 0; p < parts; p++) {
        Part *part = self->part + p;
        part->size = is_pose && p == 0 ? 1.0 : RADIANS;
        memcpy(part->velocity, self->velocity + each * p, (size_t)each * sizeof(double));
        memcpy(part->input, part->velocity, sizeof(Vector)); /* where it would be in a steady motion */
        scale(part->input, delay_at(self->ability[2 * parts + p]));
        scale(part->input, share_within(length(part->input), length(part->change)));
    }
    return owner_result(self, true);
}

/* Takes the part's change as the step from the last sample. */
static void estimate_rate(const Stream *self, Part *part, double interval)
{
    const double *step = part->change, period = self->period;
    /* Uneven delivery makes a sample look early or late, by up to the longest interval. */
    double allowed = part->size * (NOISE + ACCELERATION * period * period);
    double slack = length(part->rate) * max2(period - interval, 0.5 * interval);
    bool is_steady = apart(step, interval, part->rate) <= allowed + slack ||
                     apart(step, interval / self->last_interval, part->last_step) <= allowed; /* it set off abruptly */
    double fading = exp(-interval / AVERAGING);
    part->time = (fading * part->time + interval) * is_steady;
    part->trust = min2(part->trust + 1.0 / TRUSTED, is_steady);
    for (int i = 0; i < 3; i++) {
        part->travel[i] = (fading * part->travel[i] + step[i]) * is_steady;
        part->rate[i] = part->travel[i] / max2(part->time, max2(0.5 * period, 1e-3));
        part->last_step[i] = interval > 0.0 ? step[i] : part->last_step[i];
    }
}

static PyObject *stream_add(PyObject *object, PyObject *argument)
{
    Stream *self = (Stream *)object;
    double age = PyFloat_AsDouble(argument);
    if (age == -1.0 && PyErr_Occurred())
        return NULL;
    self->silence = 0.0;
    if (subtract(self, self->incoming, self->sample) < 1e-12) /* a sender whose timer is faster than its tracker */
        Py_RETURN_NONE;
    bool sets_off = self->since > self->gap; /* again, after it has stood still */
    double interval = sets_off ? 0.0 : max2(self->since + self->age - age, 0.0);
    self->period = sets_off ? 0.0 : max2(self->since, self->period * exp(-self->since / MEMORY));
    for (Part *part = self->part; part < self->part + self->parts; part++) {
        if (sets_off) {
            part->time = part->trust = 0.0;
            scale(part->travel, 0.0);
            scale(part->rate, 0.0);
        }
        estimate_rate(self, part, interval);
    }
    self->last_interval = interval > 0.0 ? interval : self->last_interval;
    self->age = age;
    self->since = 0.0;
    memcpy(self->sample, self->incoming, (size_t)self->numbers * sizeof(double));
    Py_RETURN_NONE;
}

/* Moves the filter's input towards its aim. The part's change is the way to the last sample. */
static void glide(const Stream *self, Part *part, const double *ability, double dt)
{
    double speed = ability[0], braking = ability[self->parts], prediction = ability[2 * self->parts];
    double bridged = min2(2.0 * prediction, 1.0), *way = part->change;
    double duration = max2((1.0 - bridged) * self->period, GLIDE), left = max2(duration - self->since, dt);
    bool goes_on = self->since <= self->period + BRIDGED && self->since - self->silence <= OVERDUE * self->period;
    double share = share_within(length(part->rate), speed) * part->trust * goes_on;
    double lead = prediction * delay_at(prediction) + bridged * (min2(self->age, BRIDGED) + self->since + left);
    for (int i = 0; i < 3; i++)
        way[i] += share * lead * part->rate[i];
    speed = min2(speed, share * length(part->rate) + sqrt(2.0 * braking * length(way)));
    double rest = apart(way, 1.0, part->input), evenly = dt / left;
    evenly *= share_within(evenly * rest, speed * dt + 1e-12);
    for (int i = 0; i < 3; i++)
        part->input[i] += evenly * (way[i] - part->input[i]);
}

/* The exact response over dt, (b t - input) exp(-w t). Leaves how far it went as the change. */
static double respond(Part *part, double w, double fading, double dt)
{
    double largest = 0.0;
    for (int i = 0; i < 3; i++) {
        double b = part->velocity[i] - w * part->input[i], value = b * dt - part->input[i];
        part->velocity[i] = (b - w * value) * fading;
        largest = max2(largest, fabs(part->change[i] = part->input[i] + value * fading));
    }
    return largest;
}

static PyObject *stream_advance(PyObject *object, PyObject *period)
{
    Stream *self = (Stream *)object;
    double dt, largest = 0.0;
    if (!read_period(period, &dt))
        return NULL;
    if (self->silence > self->gap)
        Py_RETURN_FALSE;
    double w = 2.0 / delay_at(self->parts ? self->ability[2 * self->parts] : 0.0), fading = exp(-w * dt);
    idx each = self->wraps ? 1 : 3;
    subtract(self, self->sample, self->state);
    for (idx p = 0; p < self->parts; p++) {
        glide(self, self->part + p, self->ability + p, dt);
        largest = max2(largest, respond(self->part + p, w, fading, dt));
    }
    for (idx p = 0; p < self->parts; p++) {
        scale(self->part[p].change, largest >= 1e-9 * dt);
        for (idx i = 0; i < each; i++) {
            self->velocity[each * p + i] = self->part[p].change[i] / dt;
            self->part[p].input[i] -= self->part[p].change[i];
        }
    }
    memcpy(self->target, self->state, (size_t)self->numbers * sizeof(double));
    move(self);
    self->since += dt;
    self->silence += dt;
    Py_RETURN_TRUE;
}

static PyMethodDef methods[] = {
    {"add", stream_add, METH_O, "Takes what is now in `sample`, which is this many seconds old."},
    {"advance", stream_advance, METH_O, "Writes the target and its velocity for a step; False once it has ended."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(StreamType, "Stream", Stream, stream_new, owner_dealloc, methods,
            "A filter that starts from the target and the velocity that it is given.");
