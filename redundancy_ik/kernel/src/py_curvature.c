/* Curvature: what a level that cannot be met adds to its least squares. See control/curvature.py. */
#include "binding.h"

#include <math.h>
#include <string.h>

#define NEWTON_TIME 0.12 /* s: the time constant with which a level settles along a curved direction */
#define UNMET 2e-3       /* 1/s, in units of a level's scale: less unmet velocity counts as none */
#define FLAT 0.02        /* 1/rad, in units of the level's scale: the least curvature that is counted on */
/* A level is stuck where a radian of the motion that it is allowed gains less than the first share
 * of its scale, and free where that gains more than the second. */
#define STUCK 0.05
#define FREE 0.1
/* It rests where a radian gains less than this share, or it would creep for minutes. An orientation
 * that is half a turn off is nearly as far off whatever the roll, and needs more. */
#define FUTILE 0.002
#define FUTILE_ROLL 0.02
#define PERIOD 0.016 /* s between fresh rows. They change slowly, and cost several times a step */
#define TIGHT 0.02      /* m/s: a collision row with less to spare holds the robot back */
#define IDLE 0.02       /* of a level's scale: a radian that moves it less than this may lead out of a saddle */
#define UNCURVED 0.008  /* 1/rad, in the same units: less curvature leads nowhere */
#define RIDGE 0.005     /* singular values of unit rows below this count as lost */

typedef struct {
    idx first, size;    /* its rows in the problem */
    idx out, capacity;  /* its rows here */
    Jacobi svd;
} Span;

typedef struct {
    Owner owner;
    const Isa *isa;
    idx n, m, levels, capacity, frames;
    Span *span;
    PyObject *frame_tuple;
    idx *frame_row;
    const double *jacobian, *reference, *scales, *bends, *one_sided, *velocity, *pace, *rows, *row_lower, *row_count;
    BaseAxes axes;
    double *out_rows, *out_reference, *out_levels;
    double *due; /* s until each level's rows are worked out again; NaN before the first time */
    /* Work space. `normals` are unit rows that the level may not, or not freely, move along. */
    double *forces, *pull, *residual, *relief, *reach, *hessian, *packed, *normals, *lengths, *gram, *multipliers;
    idx *source, *joint, count, most;
} Curvature;

enum { COUNT, WEIGHT, LEVEL_COLUMNS }; /* of `out_levels` */
enum { FIXED = -1, ONE_SIDED = -2 };   /* a normal's source, if that is not a task's row */

static void add(double *to, double factor, const double *from, idx n)
{
    for (idx j = 0; j < n; j++)
        to[j] += factor * from[j];
}

static bool read_spans(Curvature *self, PyObject *sizes, PyObject *capacities, idx out_rows)
{
    Arena *arena = &self->owner.arena;
    idx levels[2] = {0}, first = 0, out = 0;
    idx *size = read_indices(sizes, "sizes", MAX_ROWS, arena, levels);
    idx *capacity = read_indices(capacities, "capacities", self->n + 1, arena, levels + 1);
    if (!size || !capacity || !(self->span = arena_take(arena, self->levels, sizeof(Span))))
        return false;
    bool ok = levels[0] == self->levels && levels[1] == self->levels;
    for (idx i = 0; ok && i < self->levels; first += size[i], out += capacity[i], i++) {
        self->span[i] = (Span){.first = first, .size = size[i], .out = out, .capacity = capacity[i]};
        jacobi_init(&self->span[i].svd, arena, capacity[i], capacity[i]);
    }
    if (ok && first == self->m && out == out_rows)
        return true;
    PyErr_SetString(PyExc_ValueError, "sizes or capacities do not fit the arrays");
    return false;
}

static bool read_frames(Curvature *self, PyObject *frames, PyObject *rows)
{
    if (!(self->frame_row = read_indices(rows, "frame_rows", self->m, &self->owner.arena, &self->frames)) ||
        !(self->frame_tuple = PySequence_Tuple(frames)))
        return false;
    bool ok = PyTuple_GET_SIZE(self->frame_tuple) == self->frames;
    for (idx i = 0, joints; ok && i < self->frames; i++) {
        PyObject *frame = PyTuple_GET_ITEM(self->frame_tuple, i);
        ok = Py_IS_TYPE(frame, &FrameRowsType) && self->frame_row[i] + frame_size(frame, &joints) <= self->m &&
             joints == self->n;
    }
    if (!ok)
        PyErr_SetString(PyExc_ValueError, "frames must be FrameRows that fit their rows");
    return ok;
}

static PyObject *curvature_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tasks", "sizes", "frames", "frame_rows", "bounds", "axes", "capacities", "out", NULL};
    PyObject *jacobian, *reference, *scales, *bends, *sizes, *frames, *frame_rows, *velocity, *pace, *rows;
    PyObject *one_sided, *axes, *row_lower, *row_count, *capacities, *out[4];
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)OOO(OOOOO)OO(OOOO)", names, &jacobian, &reference,
                                     &scales, &bends, &one_sided, &sizes, &frames, &frame_rows, &velocity, &pace,
                                     &rows, &row_lower, &row_count, &axes, &capacities, out, out + 1, out + 2, out + 3))
        return NULL;
    Curvature *self = (Curvature *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->isa = find_isa(NULL);
    self->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, false);
    idx m = self->m = held_length(held, 0), n = self->n = held_length(held, 1);
    self->reference = hold(held, reference, "reference", m, VECTOR, false);
    self->scales = hold(held, scales, "scales", m, VECTOR, false);
    self->bends = hold(held, bends, "bends", m, VECTOR, false);
    self->one_sided = hold(held, one_sided, "one_sided", m, VECTOR, false);
    self->axes = hold_axes(held, axes, n);
    self->velocity = hold(held, velocity, "velocity", n, VECTOR, false);
    self->pace = hold(held, pace, "pace", PACE_ROWS, n, false);
    self->rows = hold(held, rows, "rows", ANY, n, false);
    self->capacity = held_length(held, 0);
    self->row_lower = hold(held, row_lower, "row_lower", self->capacity, VECTOR, false);
    self->row_count = hold(held, row_count, "row_count", 1, VECTOR, false);
    self->out_rows = hold(held, out[0], "the rows of out", ANY, n, true);
    idx out_rows = held_length(held, 0);
    self->out_reference = hold(held, out[1], "the reference of out", out_rows, VECTOR, true);
    self->out_levels = hold(held, out[2], "the levels of out", ANY, LEVEL_COLUMNS, true);
    self->levels = held_length(held, 0);
    self->due = hold(held, out[3], "the times of out", self->levels, VECTOR, true);
    if (held->failed || !read_spans(self, sizes, capacities, out_rows) || !read_frames(self, frames, frame_rows))
        return owner_result(self, false);
    idx widest = 0;
    for (idx i = 0; i < self->levels; i++)
        widest = self->span[i].capacity > widest ? self->span[i].capacity : widest;
    idx most = self->most = 4 * widest + 12; /* more than that are far from independent */
    double **by_joint[] = {&self->pull, &self->residual, &self->relief, &self->reach};
    for (size_t i = 0; i < sizeof by_joint / sizeof *by_joint; i++)
        *by_joint[i] = arena_take(arena, n, sizeof(double));
    self->forces = arena_take(arena, m, sizeof(double));
    self->hessian = arena_take(arena, widest ? n * n : 0, sizeof(double));
    self->packed = arena_take(arena, widest * PAD(widest), sizeof(double));
    self->normals = arena_take(arena, most * n, sizeof(double));
    self->lengths = arena_take(arena, most, sizeof(double));
    self->multipliers = arena_take(arena, most, sizeof(double));
    self->gram = arena_take(arena, most * most, sizeof(double));
    self->source = arena_take(arena, most, sizeof(idx));
    self->joint = arena_take(arena, n, sizeof(idx));
    return owner_result(self, true);
}

static void curvature_dealloc(PyObject *self)
{
    Py_XDECREF(((Curvature *)self)->frame_tuple);
    owner_dealloc(self);
}

/* Adds sign * row to the normals if it shares a joint with `reach`, which then covers it too. */
static void add_normal(Curvature *self, const double *row, double sign, idx source)
{
    idx n = self->n;
    double shared = 0.0;
    for (idx j = 0; j < n; j++)
        shared += self->reach[j] * fabs(row[j]);
    if (!(shared > 0.0) || self->count == self->most)
        return;
    double length = sqrt(plain_dot(row, row, n)), *normal = self->normals + self->count * n;
    if (source >= 0) /* a row that has shrunk is near a singularity, and must not be blown up */
        length = max2(length, self->scales[source]);
    for (idx j = 0; j < n; j++) {
        normal[j] = sign / length * row[j];
        self->reach[j] += row[j] != 0.0;
    }
    self->lengths[self->count] = length;
    self->source[self->count++] = source;
}

/* multipliers = (N N^T + ridge)^-1 multipliers, by Cholesky. */
static void solve_normals(Curvature *self)
{
    idx n = self->n, k = self->count;
    double *l = self->gram, *x = self->multipliers;
    for (idx a = 0; a < k; a++) {
        for (idx b = 0; b <= a; b++) {
            double entry = plain_dot(self->normals + a * n, self->normals + b * n, n) - plain_dot(l + a * k, l + b * k, b);
            l[a * k + b] = b < a ? entry * l[b * k + b] : 1.0 / sqrt(max2(entry, 0.0) + RIDGE * RIDGE);
        }
        x[a] = (x[a] - plain_dot(l + a * k, x, a)) * l[a * k + a];
    }
    for (idx a = k - 1; a >= 0; a--)
        add(x, -(x[a] *= l[a * k + a]), l + a * k, a);
}

/* What the last command fell short of a task row by. */
static double shortfall(const Curvature *self, idx row)
{
    return self->reference[row] - plain_dot(self->jacobian + row * self->n, self->velocity, self->n);
}

/* A bound can only push. */
static bool can_react(const Curvature *self, idx normal)
{
    idx source = self->source[normal];
    if (source >= 0 && self->one_sided[source] != 0.0)
        return self->multipliers[normal] <= 0.0;
    return source != ONE_SIDED || self->multipliers[normal] >= 0.0;
}

/* The reactions of higher levels and of bounds to the pull. Returns the norm of what is left. */
static double react(Curvature *self, idx index, idx row_count)
{
    idx n = self->n;
    self->count = 0;
    for (idx above = index - 1; above >= 0; above--) {
        const Span *span = self->span + above;
        for (idx row = span->first; row < span->first + span->size; row++)
            if (self->one_sided[row] == 0.0 || shortfall(self, row) > -TIGHT * self->scales[row])
                add_normal(self, self->jacobian + row * n, 1.0, row);
        for (idx row = 0; row < span->capacity && row < self->out_levels[LEVEL_COLUMNS * above + COUNT]; row++)
            add_normal(self, self->out_rows + (span->out + row) * n, 1.0, FIXED);
    }
    memset(self->residual, 0, (size_t)n * sizeof(double));
    for (idx j = 0; j < n; j++)
        if ((self->residual[j] = self->pace[PACE_STOP * n + j]) != 0.0) {
            add_normal(self, self->residual, 1.0, ONE_SIDED);
            self->residual[j] = 0.0;
        }
    for (idx row = 0; row < row_count; row++)
        if (plain_dot(self->rows + row * n, self->velocity, n) < self->row_lower[row] + TIGHT)
            add_normal(self, self->rows + row * n, -1.0, ONE_SIDED);

    for (idx kept = -1; kept != self->count;) {
        for (idx a = 0; a < self->count; a++)
            self->multipliers[a] = plain_dot(self->normals + a * n, self->pull, n);
        solve_normals(self);
        kept = self->count;
        self->count = 0;
        for (idx a = 0; a < kept; a++)
            if (can_react(self, a)) {
                memmove(self->normals + self->count * n, self->normals + a * n, (size_t)n * sizeof(double));
                self->lengths[self->count] = self->lengths[a];
                self->source[self->count++] = self->source[a];
            }
    }
    memcpy(self->residual, self->pull, (size_t)n * sizeof(double));
    for (idx a = 0; a < self->count; a++)
        add(self->residual, -self->multipliers[a], self->normals + a * n, n);
    return sqrt(plain_dot(self->residual, self->residual, n));
}

/* The Hessian of the Lagrangian: the level's unmet velocity and the reactions of the levels above,
 * each times the derivative of its row. */
static void fill_hessian(Curvature *self, const Span *span)
{
    idx n = self->n, end = span->first + span->size;
    memset(self->forces, 0, (size_t)span->first * sizeof(double));
    for (idx a = 0; a < self->count; a++)
        if (self->source[a] >= 0)
            self->forces[self->source[a]] = -self->multipliers[a] / self->lengths[a];
    memset(self->hessian, 0, (size_t)(n * n) * sizeof(double));
    for (idx i = 0; i < self->frames; i++) {
        PyObject *frame = PyTuple_GET_ITEM(self->frame_tuple, i);
        const double *forces = self->forces + self->frame_row[i];
        idx joints, size = frame_size(frame, &joints);
        if (self->frame_row[i] + size <= end && plain_dot(forces, forces, size) > 0.0)
            frame_curvature(frame, forces, self->hessian);
    }
    for (idx j = 0; self->axes.size && j < 2 * n; j++) /* its rows, then its columns */
        to_own_axes(&self->axes, self->hessian + (j < n ? j * n : j - n), j < n ? 1 : n);
    for (idx row = 0; row < end; row++)
        for (idx j = 0; self->bends[row] != 0.0 && j < n; j++)
            if (self->jacobian[row * n + j] != 0.0)
                self->hessian[j * n + j] -= self->bends[row] * self->scales[row] * fabs(self->forces[row]);
}

/* Along a direction that neither curves nor moves the level's rows much, it would creep for minutes
 * to gain next to nothing. So that part of its pull meets dry friction, which joins the relief. */
static void resist_creep(Curvature *self, const Span *span, double force, double excess)
{
    const Jacobi *svd = &span->svd;
    const idx n = self->n;
    double *flat = self->pull, least = FLAT * force, stiffness = 0.0, half_turn = excess * excess * excess;
    double anyway = min2(2.0 * half_turn, 1.0); /* half a turn off, every direction is as good as flat */
    memset(flat, 0, (size_t)n * sizeof(double));
    for (idx k = 0; k < svd->rows; k++) {
        const double *direction = svd->u + k * svd->ustride;
        double along = 0.0, share = clamp(2.0 - sqrt(svd->norm2[k]) / (3.0 * least), anyway, 1.0);
        for (idx a = 0; share > 0.0 && a < svd->rows; a++)
            along += direction[a] * self->residual[self->joint[a]];
        for (idx a = 0; share > 0.0 && a < svd->rows; a++)
            flat[self->joint[a]] += share * along * direction[a];
    }
    double pull2 = plain_dot(flat, flat, n), futile = (FUTILE + FUTILE_ROLL * half_turn) * force;
    for (idx row = span->first; row < span->first + span->size; row++)
        stiffness += pow(plain_dot(self->jacobian + row * n, flat, n), 2.0) / (pull2 + 1e-300);
    double share = clamp(2.0 - stiffness / least, anyway, 1.0);
    add(self->relief, -share * futile / max2(sqrt(pull2), futile), flat, n);
}

/* Rows R with R^T R = time * |H|. The SVD of the symmetric H is |H|'s eigendecomposition. Flat
 * directions get a row too: they come and go, and a lower level that took them would twitch. Rows
 * cannot take stiffness away, so their reference gives it back, at the last velocity. */
static idx write_rows(Curvature *self, Span *span, double weight, double force, double excess)
{
    const double least = FLAT * force;
    idx n = self->n, size = 0, count = 0;
    for (idx j = 0; j < n; j++)
        if (plain_dot(self->hessian + j * n, self->hessian + j * n, n) > 1e-16 * least * least)
            self->joint[size++] = j;
    if (size == 0 || size > span->capacity)
        return 0;
    idx stride = PAD(size);
    for (idx a = 0; a < size; a++)
        for (idx b = 0; b < stride; b++)
            self->packed[a * stride + b] = b < size ? self->hessian[self->joint[a] * n + self->joint[b]] : 0.0;
    if (!(plain_dot(self->packed, self->packed, size * stride) < HUGE_INPUT))
        return 0;
    Jacobi *svd = &span->svd;
    if (svd->rows != size)
        jacobi_restart(svd, size);
    self->isa->turn(svd, self->packed, stride, size);
    self->isa->sweep(svd, size, 1e-4 * least * least, 1e-8, 0);
    self->isa->rank_rows(svd, size);
    resist_creep(self, span, force, excess);
    for (; count < size; count++) {
        const double *b = svd->u + count * svd->ustride;
        double *row = self->out_rows + (span->out + count) * n;
        double factor = sqrt(weight * NEWTON_TIME * max2(sqrt(svd->norm2[count]), least));
        memset(row, 0, (size_t)n * sizeof(double));
        for (idx a = 0; a < size; a++)
            row[self->joint[a]] = factor * b[a];
        self->out_reference[span->out + count] = weight * plain_dot(row, self->relief, n) / (factor * factor);
    }
    return count;
}

/* Returns the most that frame_relief does for any of the level's frames. */
static double fill_relief(Curvature *self, const Span *span)
{
    double excess = 0.0;
    memset(self->relief, 0, (size_t)self->n * sizeof(double));
    for (idx i = 0; i < self->frames; i++)
        if (self->frame_row[i] >= span->first && self->frame_row[i] < span->first + span->size)
            excess = max2(frame_relief(PyTuple_GET_ITEM(self->frame_tuple, i), self->velocity, self->relief), excess);
    return excess;
}

/* How stuck a level is, up to 1. If that is above 0, it fills the Hessian, and gives the size of the level's pull
 * and what fill_relief returns. */
static double weigh_level(Curvature *self, idx index, double *size, double *excess)
{
    const Span *span = self->span + index;
    idx n = self->n, row_count = (idx)clamp(*self->row_count, 0.0, (double)self->capacity);
    double unmet2 = 0.0, force2 = 0.0;
    for (idx row = span->first; span->capacity && row < span->first + span->size; row++) {
        double unmet = self->one_sided[row] != 0.0 ? max2(0.0, shortfall(self, row)) : shortfall(self, row);
        double scale2 = self->scales[row] * self->scales[row];
        self->forces[row] = unmet;
        unmet2 += unmet * unmet / scale2;
        force2 += unmet * unmet * scale2;
    }
    if (!(unmet2 > UNMET * UNMET && force2 < HUGE_INPUT))
        return 0.0;
    *excess = fill_relief(self, span);
    memcpy(self->pull, self->relief, (size_t)n * sizeof(double));
    memset(self->reach, 0, (size_t)n * sizeof(double));
    for (idx row = span->first; row < span->first + span->size; row++)
        for (idx j = 0; j < n; j++) {
            self->pull[j] += self->forces[row] * self->jacobian[row * n + j];
            self->reach[j] += fabs(self->jacobian[row * n + j]);
        }
    double force = *size = sqrt(force2), weight = (FREE - react(self, index, row_count) / force) / (FREE - STUCK);
    if (!(weight > 0.0))
        return 0.0;
    fill_hessian(self, span);
    return min2(weight, 1.0);
}

static void update_level(Curvature *self, idx index)
{
    double *out = self->out_levels + LEVEL_COLUMNS * index, force, excess;
    double weight = weigh_level(self, index, &force, &excess);
    out[COUNT] = weight > 0.0 ? (double)write_rows(self, self->span + index, weight, force, excess) : 0.0;
    out[WEIGHT] = out[COUNT] > 0.0 ? weight : 0.0;
}

/* Whether no motion that leaves the level and the normals unchanged curves it towards its goal. With a
 * penalty on all other motions, that is whether minus the Hessian has a Cholesky factor. */
static bool is_at_minimum(Curvature *self, const Span *span, double force)
{
    idx n = self->n, size = 0;
    for (idx j = 0; j < n; j++)
        if (self->reach[j] != 0.0)
            self->joint[size++] = j;
    if (size > span->capacity)
        return false;
    double *l = self->packed;
    for (idx a = 0; a < size; a++)
        for (idx b = 0; b <= a; b++) {
            idx i = self->joint[a], j = self->joint[b];
            double moved = 0.0;
            for (idx row = span->first; row < span->first + span->size; row++)
                moved += self->jacobian[row * n + i] * self->jacobian[row * n + j] / (self->scales[row] * self->scales[row]);
            for (idx k = 0; k < self->count; k++)
                moved += self->normals[k * n + i] * self->normals[k * n + j];
            double entry = force * (moved / (IDLE * IDLE) + (a == b) * UNCURVED) - self->hessian[i * n + j];
            entry -= plain_dot(l + a * size, l + b * size, b);
            if (a == b && !(entry > 0.0))
                return false;
            l[a * size + b] = b < a ? entry * l[b * size + b] : 1.0 / sqrt(entry);
        }
    return true;
}

static PyObject *curvature_may_be_at_saddle(PyObject *object, PyObject *number)
{
    Curvature *self = (Curvature *)object;
    idx index = PyLong_AsSsize_t(number);
    if (!(index >= 0 && index < self->levels))
        return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "there is no level %zd", index);
    const Span *span = self->span + index;
    bool is_exact = span->capacity > 0;
    for (idx row = 0; row < span->first + span->size; row++)
        is_exact &= self->bends[row] == 0.0 && self->one_sided[row] == 0.0;
    double force, excess;
    return PyBool_FromLong(!is_exact || (weigh_level(self, index, &force, &excess) > 0.0 && !is_at_minimum(self, span, force)));
}

static PyObject *curvature_update(PyObject *object, PyObject *period)
{
    Curvature *self = (Curvature *)object;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    for (idx index = 0; index < self->levels; index++) {
        double *due = self->due + index;
        if ((*due -= dt) > 1e-9)
            continue;
        *due = isnan(*due) ? PERIOD / (double)(index + 1) : PERIOD; /* so that they take turns */
        update_level(self, index);
    }
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"may_be_at_saddle", curvature_may_be_at_saddle, METH_O, "False if this level is not stuck, or is surely at a minimum."},
    {"update", curvature_update, METH_O, "Refills the rows that are due, for a step of dt seconds."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(CurvatureType, "Curvature", Curvature, curvature_new, curvature_dealloc, methods,
            "The second-order rows of levels that cannot be met.");
