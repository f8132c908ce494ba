/* JointBounds: the velocities a joint may have in this step. See constraints/joint_limits.py. */
#include "binding.h"
#include "stopping.h"
#include "braking.h"

#define AT_REST 1e-12 /* a smaller velocity is zero */
#define HALVINGS 24
#define BENT 0.003  /* rad: how far from straight an elbow is kept */
#define ACROSS 0.05 /* rad: an elbow this far on the other side has been put there */
#define ROOMY 1.5   /* rad: a side with less range than this, and than the other, is none to stay on */
#define NEARLY_HELD 0.05 /* rad/s: a joint that may approach no faster is at its limit, within noise */
#define APPROACHED 0.9   /* of the speed that a position limit allows, for a path */
#define TWO_PI 6.283185307179586

enum { LEAST, MOST, SPEED, ACCELERATION, DECELERATION, JERK, LIMITS }; /* the rows of `limits` */

typedef struct {
    Owner owner;
    idx n, base; /* the first so many joints are a mobile base's */
    bool has_jerk, is_admitted;
    double reaction, dt;
    double lead;    /* tau, in s; negative until it is known */
    double stretch; /* 1 + tau / dt */
    Motion motion;
    const double *q, *limits, *straight, *answer;
    double *lower, *upper, *safe, *pace;
    double *previous, *slowest, *fastest; /* the last command, and the bounds on the next */
    double *room;                         /* above and below each joint */
    double *ahead, closing;               /* the same in the last step that followed tasks, and its closing time */
    double *trial;                        /* a velocity and its acceleration */
    double *side;                         /* of straight, for an elbow: 1, -1, or 0 for none */
} JointBounds;

/* One joint, seen towards one of its limits. */
typedef struct {
    double v, a, room, speed, acceleration, deceleration, braking, jerk;
} Joint;

static PyObject *bounds_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"q", "limits", "motion", "previous", "answer", "lower", "upper", "safe", "pace", "straight",
                            "reaction_time", "base", NULL};
    PyObject *q, *limits, *motion, *previous, *answer, *lower, *upper, *safe, *pace, *straight;
    double reaction;
    idx base = 0;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOOOOOOd|n", names, &q, &limits, &motion, &previous, &answer,
                                     &lower,
                                     &upper, &safe, &pace, &straight, &reaction, &base))
        return NULL;
    JointBounds *self = (JointBounds *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->reaction = reaction;
    self->base = base > 0 ? base : 0;
    self->lead = -1.0;
    self->dt = self->stretch = 1.0;
    self->q = hold(held, q, "q", ANY, VECTOR, false);
    idx n = self->n = held_length(held, 0);
    self->limits = hold(held, limits, "limits", LIMITS, n, false);
    self->motion = hold_motion(held, motion, n);
    self->answer = hold(held, answer, "answer", n, VECTOR, false);
    self->lower = hold(held, lower, "lower", n, VECTOR, true);
    self->upper = hold(held, upper, "upper", n, VECTOR, true);
    self->safe = hold(held, safe, "safe", 2, n, true);
    self->pace = hold(held, pace, "pace", PACE_ROWS, n, true);
    self->straight = hold(held, straight, "straight", n, VECTOR, false);
    self->previous = hold(held, previous, "previous", n, VECTOR, true);
    self->room = arena_take(&self->owner.arena, 2 * n, sizeof(double));
    self->ahead = arena_take(&self->owner.arena, 2 * n, sizeof(double));
    self->trial = arena_take(&self->owner.arena, 2 * n, sizeof(double));
    self->side = arena_take(&self->owner.arena, n, sizeof(double));
    self->slowest = arena_take(&self->owner.arena, n, sizeof(double));
    self->fastest = arena_take(&self->owner.arena, n, sizeof(double));
    for (idx j = 0; !held->failed && j < n; j++)
        self->has_jerk |= self->limits[JERK * n + j] < INFINITY;
    return owner_result(self, true);
}

/* The room that is left if the joint is `further` on. That can stop it, but never sends it back. */
static inline double less(double room, double further)
{
    return min2(room, max2(0.0, room - further));
}

/* How much the velocity may rise. Below zero that is deceleration. */
static inline double rise(const Joint *j, double dt)
{
    if (j->v >= 0.0)
        return j->acceleration * dt;
    return max2(min2(j->acceleration, j->deceleration) * dt, min2(-j->v, j->deceleration * dt));
}

/* The same as an acceleration. One that is too hard for speeding up has to fade before the turn. */
static double hardest(const Joint *j, double dt)
{
    double left = max2(0.0, -j->v - j->deceleration * dt) * j->acceleration / j->deceleration;
    return min2(rise(j, dt) / dt, sqrt(j->acceleration * j->acceleration + 2.0 * j->jerk * left));
}

static inline bool can_stop(const Joint *j, double v, double a, double time)
{
    return time * max2(v, 0.0) + stopping_distance(v, a, j->braking, j->jerk) <= j->room;
}

/* The highest acceleration from `low` to `high` after which the joint can still keep its speed
 * and position limits. It is never below that of the quickest stop, except to lead a joint back. */
static double highest(const Joint *j, double low, double high, double time, double dt, bool *is_held)
{
    high = clamp(toward(j->speed - j->v, j->jerk, dt), low, high);
    *is_held = !can_stop(j, j->v + high * dt, high, time);
    if (!*is_held)
        return high;
    double back = j->room < 0.0 ? approach(j->room, time, j->braking, j->speed) : 0.0;
    low = clamp(toward(back - j->v, j->jerk, dt), low, high);
    for (int i = 0; i < HALVINGS && j->room >= 0.0; i++) {
        double middle = 0.5 * (low + high);
        *(can_stop(j, j->v + middle * dt, middle, time) ? &low : &high) = middle;
    }
    return low;
}

static void bound_with_jerk(JointBounds *self, idx k, const Joint *up, const Joint *down, double time, double dt)
{
    double swerve = up->jerk * dt, a = up->a;
    double high = clamp(hardest(up, dt), a - swerve, a + swerve);
    double low = clamp(-hardest(down, dt), a - swerve, a + swerve);
    bool above, below;
    double most = highest(up, low, high, time, dt, &above), least = -highest(down, -high, -low, time, dt, &below);
    if (least > most) /* one side leads the joint back, and the other has the last word */
        least = most = up->room < 0.0 ? least : most;
    self->fastest[k] = up->v + most * dt;
    self->slowest[k] = up->v + least * dt;
    self->pace[PACE_STOP * self->n + k] = above - below;
    double settles = up->v + a * fabs(a) / (2.0 * up->jerk);
    self->is_admitted &= a <= hardest(up, dt) && -a <= hardest(down, dt) &&
                         max2(fabs(up->v), fabs(settles)) <= up->speed &&
                         can_stop(up, up->v, a, time) && can_stop(down, down->v, -a, time);
}

/* Where the solver's answer is stretched about the last command: the lead, and what follows from it. */
static void stretch_bounds(JointBounds *self, double dt)
{
    idx n = self->n;
    const double *a = self->motion.acceleration, *jerk = self->limits + JERK * n;
    double lead = 0.0;
    for (idx j = 0; j < n; j++)
        lead = max2(lead, fabs(a[j]) / jerk[j]);
    /* Taken afresh in each step, it would ring: a longer lead gives less acceleration. */
    self->lead = self->lead < 0.0 || lead == 0.0 ? lead : 0.5 * (self->lead + lead);
    double stretch = self->stretch = 1.0 + self->lead / dt;
    for (idx j = 0; j < n; j++) {
        double v = self->previous[j];
        self->lower[j] = v + stretch * (self->slowest[j] - v);
        self->upper[j] = v + stretch * (self->fastest[j] - v);
        self->motion.heading[j] = v + self->lead * a[j];
        self->pace[PACE_CHANGE * n + j] *= stretch;
        self->pace[PACE_COAST * n + j] = stretch * a[j] * dt;
        self->pace[PACE_SWERVE * n + j] = stretch * jerk[j] * dt * dt;
    }
}

/* Makes straight a limit, on the side that the elbow came from. One that starts straight has none. */
static void keep_side(double *side, double bend, Joint *up, Joint *down)
{
    bend = fabs(bend) < 3.0 ? bend : remainder(bend, TWO_PI);
    if (fabs(bend) > (*side == 0.0 ? 0.5 * BENT : ACROSS)) {
        double above = up->room + bend, below = down->room - bend;
        bool is_roomy = (bend > 0.0 ? above : below) > min2(ROOMY, 0.5 * max2(above, below));
        *side = is_roomy ? copysign(1.0, bend) : 0.0;
    }
    Joint *inward = *side < 0.0 ? up : down, *outward = *side < 0.0 ? down : up;
    if (*side != 0.0)
        inward->room = min2(inward->room, max2(*side * bend - BENT, min2(0.0, -outward->room)));
}

/* How long it takes to brake all joints by one factor, as keeping a task needs. A base is left out: it is
 * slow, and would hold the arm back all the while that it drives. */
static double joint_stop_time(const JointBounds *self, const double *velocity)
{
    double longest = 0.0;
    for (idx j = self->base; j < self->n; j++) {
        double speed = fabs(velocity[j]), deceleration = self->limits[DECELERATION * self->n + j];
        if (speed > longest * deceleration)
            longest = speed / deceleration;
    }
    return longest;
}

/* Without `leads_back`, a joint inside its margin is only kept from going further, and an elbow
 * may cross straight. */
static PyObject *refill(JointBounds *self, PyObject *period, bool leads_back)
{
    const Motion *motion = &self->motion;
    const idx n = self->n;
    const double *limits = self->limits;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    double closing = closing_time(self->reaction, held_for(motion, dt)), floor = leads_back ? -INFINITY : 0.0;
    double together = leads_back ? joint_stop_time(self, motion->velocity) : 0.0;
    self->dt = dt;
    self->is_admitted = true;
    for (idx j = 0; j < n; j++) {
        double measured = motion->deviations[2 * n + j], q = self->q[j] + measured, v = motion->velocity[j], speed = limits[SPEED * n + j];
        double one = motion->deviations[j] - measured, other = motion->deviations[n + j] - measured;
        double acceleration = limits[ACCELERATION * n + j], deceleration = limits[DECELERATION * n + j];
        double braking = min2(BRAKING_SHARE * deceleration, acceleration), jerk = limits[JERK * n + j];
        double above = max2(floor, less(limits[MOST * n + j] - q, max2(one, other)));
        double below = max2(floor, less(q - limits[LEAST * n + j], -min2(one, other)));
        Joint up = {v, motion->acceleration[j], above, speed, acceleration, deceleration, braking, jerk};
        Joint down = {-v, -up.a, below, speed, acceleration, deceleration, braking, jerk};
        double upper = approach(above, closing, braking, speed);
        double lower = min2(-approach(below, closing, braking, speed), upper);
        self->safe[j] = lower;
        self->safe[n + j] = upper;
        if (isnan(self->straight[j]))
            self->side[j] = 0.0;
        else if (leads_back)
            keep_side(self->side + j, q - self->straight[j], &up, &down);
        /* It brakes for its limit no faster than the others can slow down with it. */
        double time = closing + max2(0.0, together - fabs(v) / deceleration);
        if (leads_back) {
            self->ahead[2 * j] = up.room;
            self->ahead[2 * j + 1] = down.room;
            self->closing = closing;
            upper = approach(up.room, time, braking, speed);
            lower = min2(-approach(down.room, time, braking, speed), upper);
        }
        self->previous[j] = motion->heading[j] = v;
        self->pace[PACE_CHANGE * n + j] = min2(acceleration, deceleration) * dt;
        double slow = min2(NEARLY_HELD, 0.5 * speed);
        if (jerk < INFINITY) {
            self->room[2 * j] = up.room;
            self->room[2 * j + 1] = down.room;
            bound_with_jerk(self, j, &up, &down, time, dt);
            if ((upper < slow) != (lower > -slow))
                self->pace[PACE_STOP * n + j] = upper < slow ? 1.0 : -1.0;
            continue;
        }
        double fastest = v + rise(&up, dt), slowest = v - rise(&down, dt);
        self->lower[j] = self->slowest[j] = clamp(lower, slowest, fastest);
        self->upper[j] = self->fastest[j] = clamp(upper, slowest, fastest);
        self->pace[PACE_STOP * n + j] = (upper < clamp(fastest, slow, speed)) - (lower > clamp(slowest, -speed, -slow));
        self->is_admitted &= (lower <= v) & (v <= upper);
    }
    if (self->has_jerk)
        stretch_bounds(self, dt);
    Py_RETURN_NONE;
}

static PyObject *bounds_update(PyObject *self, PyObject *period)
{
    return refill((JointBounds *)self, period, true);
}

static PyObject *bounds_update_to_stop(PyObject *self, PyObject *period)
{
    return refill((JointBounds *)self, period, false);
}

/* The multiple of these rates that the position limits would allow after this travel. Sets `stops` to 1 or -1 for
 * each joint that allows less than all of them, to twice that if it is at its limit there, and to 0 for the others. */
static PyObject *bounds_highest_rate(PyObject *object, PyObject *args)
{
    JointBounds *self = (JointBounds *)object;
    PyObject *given[3];
    if (!PyArg_ParseTuple(args, "OOO", given, given + 1, given + 2))
        return NULL;
    Held held;
    held.count = held.failed = 0;
    const double *travel = hold(&held, given[0], "travel", self->n, VECTOR, false);
    const double *rates = hold(&held, given[1], "rates", self->n, VECTOR, false);
    double *stops = hold(&held, given[2], "stops", self->n, VECTOR, true), highest = INFINITY;
    bool is_read = !held.failed;
    double together = is_read ? joint_stop_time(self, rates) : 0.0;
    for (idx j = 0; is_read && j < self->n; j++) {
        double sign = copysign(1.0, rates[j]), rate = fabs(rates[j]), speed = INFINITY;
        double room = max2(0.0, self->ahead[2 * j + (sign < 0.0)] - sign * travel[j]);
        if (self->closing > 0.0 && rate > 0.0 && room < INFINITY) {
            double own = rate / (2.0 * self->limits[ACCELERATION * self->n + j]);
            double braking = 0.5 * rate / max2(max2(together, own), 1e-9);
            speed = APPROACHED * approach(room, self->closing, braking, INFINITY);
        }
        double most = max2(speed, NEARLY_HELD) / rate;
        stops[j] = most < 1.0 ? sign * (1.0 + (speed < NEARLY_HELD)) : 0.0;
        highest = min2(highest, most);
    }
    release(&held);
    return is_read ? PyFloat_FromDouble(highest) : NULL;
}

static Braking braking_from(const JointBounds *self, double *velocity, double *acceleration)
{
    const idx n = self->n;
    const double *limits = self->limits;
    return (Braking){n, velocity, acceleration, limits + SPEED * n, limits + ACCELERATION * n,
                     limits + DECELERATION * n, limits + JERK * n, self->room,
                     self->dt, closing_time(self->reaction, held_for(&self->motion, self->dt)), self->has_jerk};
}

static PyObject *bounds_plan_braking(PyObject *object, PyObject *Py_UNUSED(period))
{
    JointBounds *self = (JointBounds *)object;
    const Motion *motion = &self->motion;
    const idx n = self->n;
    const double *v = self->previous, *coast = self->pace + PACE_COAST * n;
    double over = 1.0, swerve = 1.0;
    for (idx j = 0; j < n; j++)
        over = max2(over, fabs(v[j]) / self->pace[PACE_CHANGE * n + j]);
    for (idx j = 0; self->has_jerk && j < n; j++)
        swerve = max2(swerve, fabs(v[j] / over + coast[j]) / self->pace[PACE_SWERVE * n + j]);
    for (idx j = 0; j < n; j++) {
        double change = coast[j] - (v[j] / over + coast[j]) / swerve;
        motion->braking[j] = clamp(v[j] + change, self->lower[j], self->upper[j]);
    }
    Braking robot = braking_from(self, self->previous, motion->acceleration);
    motion->times[STOP] = time_to_stop(&robot);
    Py_RETURN_NONE;
}

/* The command that the solver's answer stands for. */
static void find_command(const JointBounds *self, double *velocity, double *acceleration)
{
    double rate = 1.0 / self->dt;
    for (idx j = 0; j < self->n; j++) {
        double before = self->previous[j], v = self->answer[j];
        if (self->has_jerk) {
            v = clamp(before + (v - before) / self->stretch, self->slowest[j], self->fastest[j]);
            v = fabs(v) < AT_REST ? 0.0 : v;
        }
        velocity[j] = v;
        acceleration[j] = (v - before) * rate;
    }
}

static PyObject *bounds_plan_trajectories(PyObject *object, PyObject *out)
{
    JointBounds *self = (JointBounds *)object;
    Held held;
    held.count = held.failed = 0;
    double *trajectories = hold(&held, out, "trajectories", TRAJECTORY_COUNT * TRAJECTORY_POINTS, self->n, true);
    Braking robot = braking_from(self, self->trial, self->trial + self->n);
    find_command(self, robot.velocity, robot.acceleration);
    idx count = trajectories ? plan_trajectories(&robot, self->reaction + held_for(&self->motion, self->dt), trajectories) : 0;
    release(&held);
    return trajectories ? PyLong_FromSsize_t(count) : NULL;
}

static PyObject *bounds_commit(PyObject *object, PyObject *Py_UNUSED(unused))
{
    JointBounds *self = (JointBounds *)object;
    find_command(self, self->motion.velocity, self->motion.acceleration);
    Py_RETURN_NONE;
}

static PyObject *bounds_admits(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return PyBool_FromLong(((JointBounds *)self)->is_admitted);
}

static PyObject *bounds_lead(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return PyFloat_FromDouble(((JointBounds *)self)->lead);
}

static PyObject *bounds_set_lead(PyObject *self, PyObject *seconds)
{
    double lead = PyFloat_AsDouble(seconds);
    if (lead == -1.0 && PyErr_Occurred())
        return NULL;
    ((JointBounds *)self)->lead = lead;
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"lead", bounds_lead, METH_NOARGS, "The tau that it keeps between steps, in s."},
    {"set_lead", bounds_set_lead, METH_O, "Takes that of other bounds, so as to go on as they would."},
    {"update", bounds_update, METH_O, "Refills the bounds for a step of dt seconds."},
    {"update_to_stop", bounds_update_to_stop, METH_O, "The same, but no joint is led back."},
    {"admits", bounds_admits, METH_NOARGS, "After update_to_stop: whether the last command keeps the limits."},
    {"highest_rate", bounds_highest_rate, METH_VARARGS, "What the position limits allow of these rates, further on."},
    {"plan_braking", bounds_plan_braking, METH_O, "After an update: fills in the motion's braking and its time."},
    {"plan_trajectories", bounds_plan_trajectories, METH_O, "Writes the braking trajectories after the solver's answer; returns their number."},
    {"commit", bounds_commit, METH_NOARGS, "Turns the solver's answer into the command."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(JointBoundsType, "JointBounds", JointBounds, bounds_new, owner_dealloc, methods,
            "Position, velocity, acceleration and jerk limits as one interval a joint.");

PyObject *py_stopping_distance(PyObject *Py_UNUSED(module), PyObject *args)
{
    double v, a, braking, jerk;
    if (!PyArg_ParseTuple(args, "dddd", &v, &a, &braking, &jerk))
        return NULL;
    return PyFloat_FromDouble(stopping_distance(v, a, braking, jerk));
}
