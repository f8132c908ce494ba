/* Descent: Levenberg-Marquardt steps on the joint positions, towards targets that can all be met.
 *
 *     step = J^T (J J^T + lambda^2 I)^-1 e,    lambda^2 = DAMPING |e|^2
 *
 * The damping falls with the error (Sugihara), so a nearly singular answer is found too. A joint
 * that would pass a bound goes round by a period if it can; else it stops there, and the others are
 * solved for again. A one-sided row, or a bound on the posture, joins the rows of J when it is nearly
 * broken. */
#include "binding.h"

#include <math.h>
#include <string.h>

#define DAMPING 0.05
#define LEAST_DAMPING 1e-13 /* keeps J J^T positive in double precision */
#define WINDOW 4            /* steps, over which the squared error has to fall */
#define PROGRESS 0.6        /* to this share */
#define PASSES 3            /* of stopping joints at their bounds */

enum { GOING, MET, STUCK };

typedef struct {
    Owner owner;
    idx m, n, capacity, steps;
    const double *jacobian, *error, *weights, *one_sided, *factors, *rows, *depths, *bounds, *periods;
    double *q, precision, overshoot;
    double *j, *e, *square, *y, *next, history[WINDOW];
} Descent;

static PyObject *descent_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tasks", "factors", "rows", "depths", "bounds", "periods", "q", "precision",
                            "overshoot", NULL};
    PyObject *jacobian, *error, *weights, *one_sided, *factors, *rows, *depths, *bounds, *periods, *q;
    double precision, overshoot;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOO)OOOOOOdd", names, &jacobian, &error, &weights, &one_sided,
                                     &factors, &rows, &depths, &bounds, &periods, &q, &precision, &overshoot))
        return NULL;
    Descent *self = (Descent *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->precision = precision;
    self->overshoot = overshoot;
    self->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, false);
    idx m = self->m = held_length(held, 0), n = self->n = held_length(held, 1);
    self->error = hold(held, error, "error", m, VECTOR, false);
    self->weights = hold(held, weights, "weights", m, VECTOR, false);
    self->one_sided = hold(held, one_sided, "one_sided", m, VECTOR, false);
    self->factors = hold(held, factors, "factors", m, VECTOR, false);
    self->rows = hold(held, rows, "rows", ANY, n, false);
    self->capacity = held_length(held, 0);
    self->depths = hold(held, depths, "depths", self->capacity, VECTOR, false);
    self->bounds = hold(held, bounds, "bounds", 2, n, false);
    self->periods = hold(held, periods, "periods", n, VECTOR, false);
    self->q = hold(held, q, "q", n, VECTOR, true);
    idx most = m + self->capacity;
    if (!held->failed && most > 2 * MAX_COLUMNS)
        PyErr_SetString(PyExc_ValueError, "there must be at most 8192 rows");
    if (PyErr_Occurred())
        return owner_result(self, false);
    self->j = arena_take(arena, most * n, sizeof(double));
    self->square = arena_take(arena, most * most, sizeof(double));
    self->e = arena_take(arena, most, sizeof(double));
    self->y = arena_take(arena, most, sizeof(double));
    self->next = arena_take(arena, n, sizeof(double));
    return owner_result(self, true);
}

/* Copies the rows that count into j and e. Returns how many, and whether all are met. */
static idx gather_rows(Descent *self, idx row_count, bool *is_met)
{
    idx count = 0, n = self->n;
    double error2 = 0.0, deepest = 0.0;
    for (idx i = 0; i < self->m; i++) {
        double error = self->error[i];
        bool is_one_sided = self->one_sided[i] != 0.0;
        if (self->factors[i] == 0.0 || (is_one_sided && error <= -self->overshoot))
            continue;
        for (idx k = 0; k < n; k++)
            self->j[count * n + k] = self->factors[i] * self->jacobian[i * n + k];
        self->e[count++] = self->factors[i] * self->weights[i] * (is_one_sided ? max2(error, 0.0) : error);
        error2 += is_one_sided && error < 0.0 ? 0.0 : error * error;
    }
    for (idx i = 0; i < row_count; i++) {
        if (self->depths[i] <= -self->overshoot)
            continue;
        memcpy(self->j + count * n, self->rows + i * n, (size_t)n * sizeof(double));
        self->e[count++] = self->depths[i] + self->overshoot;
        deepest = max2(deepest, self->depths[i]);
    }
    *is_met = error2 <= self->precision * self->precision && deepest == 0.0;
    return count;
}

/* y = (J J^T + lambda2 I)^-1 e, by Cholesky. The diagonal holds the pivots' inverses. */
static void solve_square(Descent *self, idx m, double lambda2)
{
    idx n = self->n;
    double *l = self->square, *y = self->y;
    for (idx i = 0; i < m; i++) {
        double *row = l + i * m;
        for (idx k = 0; k <= i; k++) {
            double rest = plain_dot(self->j + i * n, self->j + k * n, n) - plain_dot(row, l + k * m, k);
            row[k] = k < i ? rest * l[k * m + k] : 1.0 / sqrt(max2(rest, 0.0) + lambda2);
        }
        y[i] = (self->e[i] - plain_dot(row, y, i)) * row[i];
    }
    for (idx i = m - 1; i >= 0; i--) {
        y[i] *= l[i * m + i];
        for (idx k = 0; k < i; k++)
            y[k] -= l[i * m + k] * y[i];
    }
}

/* Writes the step's end to `next`. Returns whether a joint had to stop at a bound. */
static bool place_joints(Descent *self, idx m)
{
    idx n = self->n;
    bool has_stopped = false;
    for (idx k = 0; k < n; k++) {
        double lower = self->bounds[k], upper = self->bounds[n + k], q = self->q[k];
        for (idx i = 0; i < m; i++)
            q += self->j[i * n + k] * self->y[i];
        double within = self->next[k] = clamp(q, lower, upper), round = q - copysign(self->periods[k], q - within);
        if (q == within || (lower <= round && round <= upper)) {
            self->next[k] = q == within ? q : round;
            continue;
        }
        for (idx i = 0; i < m; i++) {
            self->e[i] -= self->j[i * n + k] * (within - self->q[k]);
            self->j[i * n + k] = 0.0;
        }
        self->q[k] = within;
        has_stopped = true;
    }
    return has_stopped;
}

static PyObject *descent_step(PyObject *object, PyObject *count)
{
    Descent *self = (Descent *)object;
    idx row_count = PyLong_AsSsize_t(count);
    if (row_count < 0 || row_count > self->capacity)
        return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "row count out of range");
    bool is_met;
    idx m = gather_rows(self, row_count, &is_met);
    double cost = plain_dot(self->e, self->e, m), *earlier = self->history + self->steps % WINDOW;
    if (is_met || !(cost < (self->steps < WINDOW ? HUGE_INPUT : PROGRESS * *earlier))) {
        self->steps = 0;
        return PyLong_FromLong(is_met ? MET : STUCK);
    }
    *earlier = cost;
    self->steps++;
    for (int pass = 0; pass < PASSES; pass++) {
        solve_square(self, m, DAMPING * cost + LEAST_DAMPING);
        if (!place_joints(self, m))
            break;
    }
    if (!(plain_dot(self->next, self->next, self->n) < HUGE_INPUT)) {
        self->steps = 0;
        return PyLong_FromLong(STUCK);
    }
    memcpy(self->q, self->next, (size_t)self->n * sizeof(double));
    return PyLong_FromLong(GOING);
}

static PyMethodDef methods[] = {
    {"step", descent_step, METH_O, "Moves q and returns 0; or ends a descent: 1 if it is there, 2 if it is stuck."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(DescentType, "Descent", Descent, descent_new, owner_dealloc, methods,
            "Damped Newton steps on the joint positions, within bounds.");
