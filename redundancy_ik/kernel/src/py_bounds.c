/* JointBounds: the velocities a joint may have in this step. See constraints/joint_limits.py. */
#include "binding.h"

#include <math.h>

typedef struct {
    Owner owner;
    idx n;
    double reaction;
    Motion motion;
    const double *q, *least, *most, *speed, *acceleration, *braking;
    double *lower, *upper, *safe_lower, *safe_upper;
} JointBounds;

static PyObject *bounds_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"q",     "min_position", "max_position", "speed",      "acceleration", "braking",
                            "lower", "upper",        "safe_lower",   "safe_upper", "motion",       "reaction_time",
                            NULL};
    PyObject *arrays[10], *motion[3];
    double reaction;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOOOOOO(OOO)d", names, arrays, arrays + 1,
                                     arrays + 2, arrays + 3, arrays + 4, arrays + 5, arrays + 6,
                                     arrays + 7, arrays + 8, arrays + 9, motion, motion + 1,
                                     motion + 2, &reaction))
        return NULL;
    JointBounds *self = (JointBounds *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->reaction = reaction;
    self->q = hold(held, arrays[0], names[0], ANY, VECTOR, false);
    self->n = held_length(held, 0);
    const double **inputs[] = {&self->least, &self->most, &self->speed, &self->acceleration, &self->braking};
    double **outputs[] = {&self->lower, &self->upper, &self->safe_lower, &self->safe_upper};
    for (int i = 0; i < 5; i++)
        *inputs[i] = hold(held, arrays[1 + i], names[1 + i], self->n, VECTOR, false);
    for (int i = 0; i < 4; i++)
        *outputs[i] = hold(held, arrays[6 + i], names[6 + i], self->n, VECTOR, true);
    self->motion = hold_motion(held, motion, self->n);
    return owner_result(self, true);
}

/* The v that solves v * time + v^2 / (2 * braking) = |room|, at most `speed`, with room's sign. */
static double approach(double room, double time, double braking, double speed)
{
    double distance = fabs(room);
    if (!(2.0 * braking * (distance - speed * time) < speed * speed))
        return copysign(speed, room);
    return 2.0 * room / (time + sqrt(time * time + 2.0 * distance / braking));
}

/* The room that is left if the joint is `further` on. That can stop it, but never sends it back. */
static double less(double room, double further)
{
    return min2(room, max2(0.0, room - further));
}

static PyObject *bounds_update(PyObject *object, PyObject *period)
{
    JointBounds *self = (JointBounds *)object;
    const Motion *motion = &self->motion;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    double time = closing_time(self->reaction, held_for(motion, dt));
    for (idx j = 0; j < self->n; j++) {
        double q = self->q[j], speed = self->speed[j], braking = self->braking[j];
        double one = motion->deviations[j], other = motion->deviations[self->n + j];
        double lower = -approach(less(q - self->least[j], -min2(one, other)), time, braking, speed);
        double upper = approach(less(self->most[j] - q, max2(one, other)), time, braking, speed);
        double change = self->acceleration[j] * dt;
        double slowest = motion->velocity[j] - change, fastest = motion->velocity[j] + change;
        self->safe_lower[j] = lower = min2(lower, upper);
        self->safe_upper[j] = upper;
        self->lower[j] = clamp(lower, slowest, fastest);
        self->upper[j] = clamp(upper, slowest, fastest);
    }
    Py_RETURN_NONE;
}

static PyMethodDef bounds_methods[] = {
    {"update", bounds_update, METH_O, "Refills the bounds for a step of dt seconds."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(JointBoundsType, "JointBounds", JointBounds, bounds_new, owner_dealloc, bounds_methods,
            "Position, velocity and acceleration limits as one interval a joint.");
