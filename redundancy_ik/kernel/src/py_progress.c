/* Progress: how much of what it asks for a task gets. Reviews: looks at that now and then.
 * See control/supervision/progress.py. */
#include "binding.h"

#include <math.h>

enum { STARVED, STUCK, ERROR }; /* `memory`: as of the last review, two flags and the error's rows */

typedef struct {
    Owner owner;
    idx m, n;
    const double *jacobian, *error, *reference, *angular, *one_sided, *velocity, *max_velocity;
    const double *acceleration, *max_acceleration;
    double *memory, *helps, tolerance[2], least_share, same;
} Progress;

static PyObject *progress_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"rows", "command", "limits", "tolerances", "least_share", "same", "memory", NULL};
    PyObject *rows[5], *velocity, *max_velocity, *acceleration, *max_acceleration, *memory;
    double tolerance[2], least_share, same;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)(OO)(OO)(dd)ddO", names, rows, rows + 1, rows + 2, rows + 3,
                                     rows + 4, &velocity, &acceleration, &max_velocity, &max_acceleration,
                                     tolerance, tolerance + 1, &least_share, &same, &memory))
        return NULL;
    Progress *self = (Progress *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->tolerance[0] = tolerance[0];
    self->tolerance[1] = tolerance[1];
    self->least_share = least_share;
    self->same = same;
    self->jacobian = hold(held, rows[0], "jacobian", ANY, ANY, false);
    idx m = self->m = held_length(held, 0), n = self->n = held_length(held, 1);
    self->error = hold(held, rows[1], "error", m, VECTOR, false);
    self->reference = hold(held, rows[2], "reference", m, VECTOR, false);
    self->angular = hold(held, rows[3], "angular", m, VECTOR, false);
    self->one_sided = hold(held, rows[4], "one_sided", m, VECTOR, false);
    self->velocity = hold(held, velocity, "velocity", n, VECTOR, false);
    self->max_velocity = hold(held, max_velocity, "max_velocity", n, VECTOR, false);
    self->acceleration = hold(held, acceleration, "acceleration", n, VECTOR, false);
    self->max_acceleration = hold(held, max_acceleration, "max_acceleration", n, VECTOR, false);
    self->memory = hold(held, memory, "memory", ERROR + m, VECTOR, true);
    self->helps = arena_take(&self->owner.arena, n, sizeof(double));
    return owner_result(self, true);
}

/* A one-sided row with room to spare has no error, and asks for nothing. */
static double counted(const Progress *self, const double *values, idx row)
{
    return self->one_sided[row] != 0.0 && values[row] < 0.0 ? 0.0 : values[row];
}

static double share_of(Progress *self)
{
    const idx n = self->n;
    double asked = 0.0, size2[2] = {0.0, 0.0};
    for (idx row = 0; row < self->m; row++)
        size2[self->angular[row] != 0.0] += counted(self, self->error, row) * counted(self, self->error, row);
    if (size2[0] <= self->tolerance[0] * self->tolerance[0] && size2[1] <= self->tolerance[1] * self->tolerance[1])
        return 1.0;
    for (idx j = 0; j < n; j++)
        self->helps[j] = 0.0;
    for (idx row = 0; row < self->m; row++) {
        double wanted = counted(self, self->reference, row);
        asked += wanted * wanted;
        for (idx j = 0; j < n; j++)
            self->helps[j] += wanted * self->jacobian[row * n + j];
    }
    double gets = plain_dot(self->helps, self->velocity, n);
    bool is_flat_out = false;
    for (idx j = 0; j < n; j++)
        is_flat_out |= self->helps[j] * self->velocity[j] > 0.0 && fabs(self->velocity[j]) > 0.99 * self->max_velocity[j];
    return gets >= 0.5 * asked || is_flat_out ? 1.0 : gets / asked;
}

static bool has_same_error(const Progress *self)
{
    double change2 = 0.0, earlier2 = 0.0;
    for (idx row = 0; row < self->m; row++) {
        double earlier = self->memory[ERROR + row], change = counted(self, self->error, row) - earlier;
        change2 += change * change;
        earlier2 += earlier * earlier;
    }
    return change2 <= self->same * self->same * earlier2;
}

/* After share_of: whether a joint that helps it speeds up with most of what it has. */
static bool is_setting_off(const Progress *self)
{
    bool is = false;
    for (idx j = 0; j < self->n; j++)
        is |= self->helps[j] * self->acceleration[j] > 0.0 && fabs(self->acceleration[j]) > 0.5 * self->max_acceleration[j];
    return is;
}

/* Updates the memory. Returns the share; or 1 while it sets off. */
static double review(Progress *self)
{
    double share = share_of(self), *memory = self->memory;
    memory[STUCK] = share < self->least_share && memory[STARVED] != 0.0 && has_same_error(self);
    memory[STARVED] = share < self->least_share;
    for (idx row = 0; row < self->m; row++)
        memory[ERROR + row] = counted(self, self->error, row);
    return share < 1.0 && memory[STUCK] == 0.0 && is_setting_off(self) ? 1.0 : share;
}

static PyObject *progress_is_blocked(PyObject *object, PyObject *Py_UNUSED(unused))
{
    Progress *self = (Progress *)object;
    return PyBool_FromLong(self->memory[STUCK] != 0.0 && has_same_error(self) && share_of(self) < self->least_share);
}

static PyMethodDef methods[] = {
    {"is_blocked", progress_is_blocked, METH_NOARGS, "Whether it was stuck at the last review, and still is."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(ProgressType, "Progress", Progress, progress_new, owner_dealloc, methods,
            "Whether one task gets anywhere.");

enum { DUE, IS_SUSPENDED, IS_ATTENDED, WAS_HAMPERED, STATE }; /* the entries of `state` */

typedef struct {
    Owner owner;
    PyObject *tasks;
    idx n, ranked; /* the first so many tasks are above the null space */
    double period, share, *hampered, *state, *came_from;
    const double *q;
} Reviews;

static PyObject *reviews_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tasks", "hampered", "period", "share", "state", "q", "came_from", NULL};
    PyObject *tasks, *hampered, *state, *q, *came_from;
    double period, share;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOddOOO", names, &tasks, &hampered, &period, &share, &state, &q, &came_from))
        return NULL;
    Reviews *self = (Reviews *)type->tp_alloc(type, 0);
    if (!self || !(self->tasks = PySequence_Tuple(tasks)))
        return self ? owner_result(self, false) : NULL;
    Held *held = &self->owner.held;
    self->period = period;
    self->share = share;
    self->hampered = hold(held, hampered, "hampered", ANY, VECTOR, true);
    self->ranked = held_length(held, 0);
    self->state = hold(held, state, "state", STATE, VECTOR, true);
    self->q = hold(held, q, "q", ANY, VECTOR, false);
    self->came_from = hold(held, came_from, "came_from", self->n = held_length(held, 0), VECTOR, true);
    for (idx i = 0; i < PyTuple_GET_SIZE(self->tasks) && !PyErr_Occurred(); i++)
        if (!Py_IS_TYPE(PyTuple_GET_ITEM(self->tasks, i), &ProgressType))
            PyErr_SetString(PyExc_TypeError, "tasks must be Progress objects");
    return owner_result(self, !PyErr_Occurred());
}

static void reviews_dealloc(PyObject *self)
{
    Py_XDECREF(((Reviews *)self)->tasks);
    owner_dealloc(self);
}

static PyObject *reviews_advance(PyObject *object, PyObject *period)
{
    Reviews *self = (Reviews *)object;
    double dt, *state = self->state;
    if (!read_period(period, &dt))
        return NULL;
    if (state[IS_ATTENDED] != 0.0 || state[IS_SUSPENDED] != 0.0 || (state[DUE] -= dt) > 1e-9)
        return PyBool_FromLong(state[IS_ATTENDED] != 0.0);
    bool was_hampered = state[WAS_HAMPERED] != 0.0, is_hampered = false;
    for (idx i = 0; i < PyTuple_GET_SIZE(self->tasks); i++) {
        double share = review((Progress *)PyTuple_GET_ITEM(self->tasks, i));
        if (i < self->ranked)
            is_hampered |= (self->hampered[i] = share < self->share) != 0.0;
    }
    for (idx j = 0; !is_hampered && j < self->n; j++)
        self->came_from[j] = self->q[j];
    state[DUE] = self->period;
    state[WAS_HAMPERED] = is_hampered;
    return PyBool_FromLong(is_hampered || was_hampered);
}

static PyMethodDef reviews_methods[] = {
    {"advance", reviews_advance, METH_O, "After a step: reviews the tasks if that is due. Says whether to attend to them."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(ReviewsType, "Reviews", Reviews, reviews_new, reviews_dealloc, reviews_methods,
            "Reviews of all tasks, which cost next to nothing while none is hampered.");
