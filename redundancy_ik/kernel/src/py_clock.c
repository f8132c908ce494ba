/* PathClock: the one clock of the paths that run. See control/path_clock.py. */
#include "curve.h"
#include "window.h"

#include <string.h>

#define RENEWAL 0.02      /* s, after which it looks ahead again */
#define SPACING 0.008     /* s of the robot's time between nodes, if it can stop in 16 of those */
#define STRIDE 0.05       /* rad between nodes, at most */
#define TURN 0.25         /* the share by which the joints' rates may change between them */
#define SPARE 2.0         /* times the way that it needs to stop */
#define WAITING 100.0     /* 1/s, with which it waits for a task that trails */
#define FREE 1.0          /* tolerances off a path, from where it slows down */
#define STOPPED 1.75      /* and at which it stands */
#define SLOWING 1.06      /* times its share of the limits, with which it slows down even in a bend */
#define HARDEST 1.14      /* and brakes for what it sees late */
#define AVERAGED 0.05     /* s, for the status */
#define HALVINGS 16
#define NEAR (4.0 * INSTANT)

enum { RATE, LAST_DT, IS_DT_PAST, STARTS, SCALE, CLOCK_STATE }; /* see ClockState in references/path.py */

typedef struct {
    Owner owner;
    PyObject *curves;
    Window window;
    const double *velocity, *answer;
    double *state, *travel;
    double driven, age; /* the paths' time and the robot's, since it looked ahead */
    bool ends_in_corner, has_kept;
} PathClock;

#define EACH_CURVE(curve)                                           \
    for (Py_ssize_t at = 0; at < PyTuple_GET_SIZE(self->curves); at++) \
        for (Curve *curve = (Curve *)PyTuple_GET_ITEM(self->curves, at); curve; curve = NULL)

static PyObject *clock_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"curves", "limits", "velocity", "travel", "answer", "state", NULL};
    PyObject *curves, *limits, *velocity, *travel, *answer, *state;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOO", names, &curves, &limits, &velocity, &travel, &answer, &state))
        return NULL;
    PathClock *self = (PathClock *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    if (!(self->curves = PySequence_Tuple(curves)))
        return owner_result(self, false);
    EACH_CURVE(curve) {
        if (!PyObject_TypeCheck((PyObject *)curve, &CurveType)) {
            PyErr_SetString(PyExc_TypeError, "curves must be Curves");
            return owner_result(self, false);
        }
        self->has_kept |= curve->state[PATH_IS_KEPT] != 0.0;
    }
    Held *held = &self->owner.held;
    self->velocity = hold(held, velocity, "velocity", ANY, VECTOR, false);
    idx n = self->window.n = held_length(held, 0);
    self->window.limits = hold(held, limits, "limits", TOPS, n, false);
    self->travel = hold(held, travel, "travel", n, VECTOR, true);
    self->answer = hold(held, answer, "answer", n, VECTOR, false);
    self->state = hold(held, state, "state", CLOCK_STATE, VECTOR, true);
    self->window.rates = arena_take(&self->owner.arena, NODES * n, sizeof(double));
    self->age = INFINITY;
    return owner_result(self, true);
}

static void clock_dealloc(PyObject *self)
{
    Py_XDECREF(((PathClock *)self)->curves);
    owner_dealloc(self);
}

/* How far from s, up to `span`, the next node may be. Says whether that one is a corner. */
static double span_to_knot(PathClock *self, double s, double span, bool *is_corner)
{
    double corner = INFINITY;
    EACH_CURVE(curve) {
        double time = curve->state[PATH_TIME] + s;
        const double *piece = curve->state[PATH_IS_KEPT] != 0.0 ? curve_next(curve, time + NEAR, &span) : NULL;
        for (; piece && piece[BEGINS] - time <= 1.25 * span; piece = curve_next(curve, piece[BEGINS], &span)) {
            if (piece[KNOT] != SMOOTH) {
                span = min2(piece[BEGINS] - time, corner);
                corner = piece[KNOT] == CORNER ? span : corner;
                break;
            }
        }
    }
    span = min2(span, corner);
    *is_corner = span + NEAR >= corner;
    return max2(span, NEAR);
}

/* Adds the node at s. `preview` solves for the joints' rates at `travel`, and is told whether that is the first.
 * It returns the highest rate that the position limits allow there. */
static bool add_node(PathClock *self, PyObject *preview, double s, bool is_corner)
{
    Window *w = &self->window;
    const idx n = w->n, i = w->count;
    for (idx j = 0; j < n; j++) {
        double span = i > 0 ? s - w->s[i - 1] : 0.0;
        self->travel[j] = i == 0 ? 0.0 : self->travel[j] + span * w->rates[(i - 1) * n + j];
        self->travel[j] += i > 1 ? 0.5 * span * span * bend_of(w, i - 2, j) : 0.0;
    }
    EACH_CURVE(curve)
        curve_aim(curve, curve->state[PATH_TIME] + s + (is_corner ? -NEAR : INSTANT), INSTANT, INSTANT);
    PyObject *result = PyObject_CallOneArg(preview, i == 0 ? Py_True : Py_False);
    double highest = result ? PyFloat_AsDouble(result) : 0.0;
    Py_XDECREF(result);
    if (PyErr_Occurred())
        return false;
    w->ceiling[i] = min2(highest * highest, FASTEST);
    memcpy(w->rates + i * n, self->answer, (size_t)n * sizeof(double));
    w->s[w->count++] = s;
    return true;
}

/* The rate at which the last command moves along the paths. */
static double present_rate(const PathClock *self)
{
    const Window *w = &self->window;
    return clamp(plain_dot(w->rates, self->velocity, w->n) / (plain_dot(w->rates, w->rates, w->n) + 1e-12), 0.0, 1.0);
}

/* As far as it might get before it looks again, and then on until it could have stopped. */
static bool look_ahead(PathClock *self, PyObject *preview, double dt, double wanted)
{
    Window *w = &self->window;
    const idx n = w->n;
    w->count = 0;
    self->driven = self->age = 0.0;
    self->ends_in_corner = false;
    if (!add_node(self, preview, 0.0, false))
        return false;
    if (self->state[STARTS] != 0.0)
        self->state[RATE] = present_rate(self);
    double blind = RENEWAL + 2.0 * dt, rate = self->state[RATE];
    double top = min2(min2(wanted, sqrt(within_speeds(w, 0))), rate + blind * slew(w, 0, 0.0, 0.0, 1.0, 1.0));
    top = max2(max2(top, rate), 1e-3);
    for (double s = 0.0, left = SPARE * top * top; left > 0.0 && w->count < NODES && !self->ends_in_corner;) {
        const idx i = w->count - 1;
        double fastest = 1e-9, bend = 1e-9, stopping = top / slew(w, i, 0.0, 0.0, -1.0, 1.0);
        for (idx j = 0; j < n; j++) {
            fastest = max2(fastest, fabs(w->rates[i * n + j]));
            bend = max2(bend, i > 0 ? fabs(bend_of(w, i - 1, j)) : 0.0);
        }
        double span = top * max2(max2(SPACING, 0.5 * dt), stopping / 16.0);
        span = clamp(min2(STRIDE / fastest, TURN * fastest / bend), 0.25 * min2(span, STRIDE / fastest), span);
        s += span = span_to_knot(self, s, span, &self->ends_in_corner);
        if (!add_node(self, preview, s, self->ends_in_corner))
            return false;
        if (s - span >= SPARE * top * blind) {
            left = min2(left, SPARE * min2(within_speeds(w, i), within_bends(w, i)));
            left -= 2.0 * span * slew(w, i, 0.5, left / SPARE, -1.0, SLOWING);
        }
    }
    plan_backwards(w);
    return true;
}

/* Moves on by what the last step has driven, less what a task trails by. Returns how far a task is off. */
static double move_on(PathClock *self, double dt)
{
    double elapsed = self->state[IS_DT_PAST] != 0.0 ? dt : self->state[LAST_DT], lag = 0.0, off = 0.0;
    EACH_CURVE(curve) {
        lag = max2(lag, curve->state[PATH_LAG]);
        off = max2(off, curve->state[PATH_OFF]);
    }
    double span = self->state[RATE] * max2(0.0, elapsed - min2(0.5, WAITING * elapsed) * lag);
    if (self->age < INFINITY && self->ends_in_corner) {
        double left = self->window.s[self->window.count - 1] - self->driven;
        if (span + NEAR >= left) {
            span = left;
            self->state[RATE] = 0.0;
            self->age = INFINITY;
        }
    }
    EACH_CURVE(curve) {
        curve->state[PATH_TIME] += curve->state[PATH_IS_NEW] != 0.0 ? 0.0 : span;
        curve->state[PATH_IS_NEW] = 0.0;
    }
    self->driven += span;
    self->state[SCALE] += (span - elapsed * self->state[SCALE]) / max2(elapsed, AVERAGED);
    self->age += elapsed;
    self->state[LAST_DT] = dt;
    return off;
}

/* As near to `wanted` as the limits allow, now and ahead. A step's rate is that of its middle. */
static double next_rate(const PathClock *self, double dt, double wanted)
{
    const Window *w = &self->window;
    double share, rate = self->state[RATE], s = self->driven;
    idx i = node_before(w, s, &share);
    double fall = dt * slew(w, i, share, rate * rate, -1.0, SLOWING);
    double low = max2(0.0, rate - dt * slew(w, i, share, rate * rate, -1.0, HARDEST));
    double high = clamp(wanted, rate - fall, rate + dt * slew(w, i, share, rate * rate, 1.0, 1.0));
    if (high * high > most_at(w, s + 0.5 * high * dt)) {
        for (int k = 0; k < HALVINGS; k++) {
            double middle = 0.5 * (low + high);
            *(middle * middle > most_at(w, s + 0.5 * middle * dt) ? &high : &low) = middle;
        }
        high = low;
    }
    return self->ends_in_corner ? min2(high, (w->s[w->count - 1] - s) / dt) : high;
}

static PyObject *clock_step(PyObject *object, PyObject *const *args, Py_ssize_t given)
{
    PathClock *self = (PathClock *)object;
    double dt, wanted;
    if (given != 3) {
        PyErr_SetString(PyExc_TypeError, "step takes dt, the wanted rate and the preview");
        return NULL;
    }
    if (!read_period(args[0], &dt) || ((wanted = PyFloat_AsDouble(args[1])) == -1.0 && PyErr_Occurred()))
        return NULL;
    double off = move_on(self, dt), rate = wanted;
    if (self->has_kept) {
        if (!(self->age + 0.5 * dt < RENEWAL) && !look_ahead(self, args[2], dt, wanted)) {
            self->age = INFINITY;
            return NULL;
        }
        rate = next_rate(self, dt, wanted * clamp((STOPPED - off) / (STOPPED - FREE), 0.0, 1.0));
    }
    self->state[SCALE] = self->state[STARTS] != 0.0 ? rate : self->state[SCALE];
    self->state[RATE] = rate;
    self->state[STARTS] = 0.0;
    EACH_CURVE(curve)
        curve_aim(curve, curve->state[PATH_TIME], rate * dt, dt);
    Py_RETURN_NONE;
}

static PyObject *clock_halt(PyObject *object, PyObject *Py_UNUSED(unused))
{
    PathClock *self = (PathClock *)object;
    self->state[RATE] = self->state[SCALE] = 0.0;
    self->state[STARTS] = 1.0;
    self->age = INFINITY;
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"step", (PyCFunction)(void (*)(void))clock_step, METH_FASTCALL, "Moves on, chooses the rate for a step, and writes the targets."},
    {"halt", clock_halt, METH_NOARGS, "It stands, and starts again at whatever rate the robot then has."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(PathClockType, "PathClock", PathClock, clock_new, clock_dealloc, methods,
            "Drives curves as fast as is wanted, as far as the joints' limits allow.");
