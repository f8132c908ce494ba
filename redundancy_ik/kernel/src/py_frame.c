/* FrameRows: a frame task's Jacobian, error and reference velocity in one call, read straight
 * from the joint placements and the joint Jacobian that Pinocchio has computed. */
#include "binding.h"

#include "rigid.h"

typedef struct {
    double r[3][3], p[3];
} Pose;

/* A link: its joint's placement in Pinocchio's memory, and its own fixed offset (4 x 4). */
typedef struct {
    const double *transposed, *origin, *offset;
} Link;

typedef struct {
    Owner owner;
    Link frame, base;
    bool relative;                   /* whether the base is any link but the root */
    const double *motions;           /* for each model joint: linear at the origin, angular */
    idx terms, *joint, *column;      /* column += factor * motion of joint */
    const double *factor;
    idx *chain;                      /* the terms, in their order from the base to the frame */
    Pose pose, base_pose;            /* in the world, at the last update */
    const double *target, *velocity; /* 4 x 4; linear then angular */
    const double *is_streamed;       /* not 0: the caps are on the whole velocity */
    idx rows, n, *axis;              /* axis: which of the six each row is */
    int rotation_axes, special_axis;
    double gain, cap[2], braking[2]; /* linear, angular */
    const double *weights;
    double *jacobian, *error, *feedback, *reference;
} FrameRows;

static Link hold_link(Held *held, PyObject *const parts[3])
{
    Link link;
    link.transposed = hold(held, parts[0], "a joint's rotation", 3, 3, false);
    link.origin = hold(held, parts[1], "a joint's translation", 3, VECTOR, false);
    link.offset = hold(held, parts[2], "a link's offset", 4, 4, false);
    return link;
}

static PyObject *frame_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"frame",  "base",     "relative", "motions", "joints", "columns", "factors",
                            "chain", "target", "velocity", "is_streamed", "axes", "gain",   "caps",   "braking", "rows", NULL};
    PyObject *frame[3], *base[3], *motions, *joints, *columns, *factors, *chain, *target, *velocity;
    PyObject *is_streamed, *axes;
    PyObject *jacobian, *error, *feedback, *reference, *weights;
    double gain, cap[2], braking[2];
    int relative;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOO)(OOO)pOOOOOOOOOd(dd)(dd)(OOOOO)", names, frame,
                                     frame + 1, frame + 2, base, base + 1, base + 2, &relative,
                                     &motions, &joints, &columns, &factors, &chain, &target, &velocity,
                                     &is_streamed, &axes, &gain, cap, cap + 1, braking, braking + 1,
                                     &jacobian, &error, &feedback, &reference, &weights))
        return NULL;
    FrameRows *self = (FrameRows *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->relative = relative;
    self->gain = gain;
    memcpy(self->cap, cap, sizeof cap);
    memcpy(self->braking, braking, sizeof braking);
    self->frame = hold_link(held, frame);
    self->base = hold_link(held, base);
    self->motions = hold(held, motions, "motions", ANY, 6, false);
    idx model_joints = held_length(held, 0), counts[4] = {0};
    self->factor = hold(held, factors, "factors", ANY, VECTOR, false);
    self->terms = held_length(held, 0);
    self->target = hold(held, target, "target", 4, 4, false);
    self->velocity = hold(held, velocity, "velocity", 6, VECTOR, false);
    self->is_streamed = hold(held, is_streamed, "is_streamed", 1, VECTOR, false);
    self->jacobian = hold(held, jacobian, "jacobian", ANY, ANY, true);
    self->rows = held_length(held, 0);
    self->n = held_length(held, 1);
    self->error = hold(held, error, "error", self->rows, VECTOR, true);
    self->feedback = hold(held, feedback, "feedback", self->rows, VECTOR, true);
    self->reference = hold(held, reference, "reference", self->rows, VECTOR, true);
    self->weights = hold(held, weights, "weights", self->rows, VECTOR, false);
    if (!(self->joint = read_indices(joints, "joints", model_joints, arena, counts)) ||
        !(self->column = read_indices(columns, "columns", self->n, arena, counts + 1)) ||
        !(self->chain = read_indices(chain, "chain", self->terms, arena, counts + 3)) ||
        !(self->axis = read_indices(axes, "axes", 6, arena, counts + 2)))
        return owner_result(self, false);
    if (counts[0] != self->terms || counts[1] != self->terms || counts[2] != self->rows ||
        counts[3] != self->terms) {
        PyErr_SetString(PyExc_ValueError, "joints, columns, chain or axes has the wrong length");
        return owner_result(self, false);
    }
    bool used[6] = {false};
    for (idx row = 0; row < self->rows; row++)
        used[self->axis[row]] = true;
    self->rotation_axes = used[3] + used[4] + used[5];
    for (int i = 0; i < 3; i++)
        if (used[3 + i] == (self->rotation_axes == 1))
            self->special_axis = i;
    return owner_result(self, true);
}

static Pose place(const Link *link)
{
    Pose pose;
    const double *t = link->transposed, *o = link->offset;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++)
            pose.r[i][j] = t[i] * o[j] + t[3 + i] * o[4 + j] + t[6 + i] * o[8 + j];
        pose.p[i] = link->origin[i] + t[i] * o[3] + t[3 + i] * o[7] + t[6 + i] * o[11];
    }
    return pose;
}

/* v = R^T v */
static void into(const Pose *base, double *v)
{
    double x = v[0], y = v[1], z = v[2];
    for (int i = 0; i < 3; i++)
        v[i] = base->r[0][i] * x + base->r[1][i] * y + base->r[2][i] * z;
}

/* A multiple of the quaternion of e, as (x, y, z, w), from whichever part is largest. */
static void quaternion(double e[3][3], double *q)
{
    double trace = e[0][0] + e[1][1] + e[2][2];
    int i = e[1][1] > e[0][0] ? 1 : 0;
    i = e[2][2] > e[i][i] ? 2 : i;
    if (trace >= e[i][i]) {
        q[0] = e[2][1] - e[1][2];
        q[1] = e[0][2] - e[2][0];
        q[2] = e[1][0] - e[0][1];
        q[3] = 1.0 + trace;
        return;
    }
    int j = (i + 1) % 3, k = (i + 2) % 3;
    q[i] = 1.0 + 2.0 * e[i][i] - trace;
    q[j] = e[j][i] + e[i][j];
    q[k] = e[k][i] + e[i][k];
    q[3] = e[k][j] - e[j][k];
}

/* The rotation vector that takes the frame to its target. With one axis, only the twist about
 * it counts; with two, the twist about the free one is taken out first. Masking the plain
 * rotation vector instead would steer askew once the free part is large. */
static void rotation_error(const FrameRows *self, const Pose *pose, double *error)
{
    double e[3][3], q[4];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            const double *row = self->target + 4 * i;
            e[i][j] = row[0] * pose->r[j][0] + row[1] * pose->r[j][1] + row[2] * pose->r[j][2];
        }
    quaternion(e, q);
    int a = self->special_axis, b = (a + 1) % 3, c = (a + 2) % 3;
    if (self->rotation_axes == 1) {
        q[b] = q[c] = 0.0;
    } else if (self->rotation_axes == 2 && (q[3] != 0.0 || q[a] != 0.0)) {
        double w = q[3], t = q[a], qb = q[b], qc = q[c];
        q[3] = w * w + t * t;
        q[a] = 0.0;
        q[b] = w * qb + t * qc;
        q[c] = w * qc - t * qb;
    }
    double sine2 = q[0] * q[0] + q[1] * q[1] + q[2] * q[2], factor = 0.0;
    if (sine2 < 1e-3 * q[3] * q[3]) { /* atan(t) / t by its series, exact to rounding here */
        double inverse = 1.0 / q[3], t2 = sine2 * inverse * inverse;
        factor = 2.0 * inverse * (1.0 - t2 * (1.0 / 3 - t2 * (1.0 / 5 - t2 * (1.0 / 7 - t2 / 9))));
    } else if (sine2 > 0.0) {
        double sine = sqrt(sine2);
        factor = copysign(2.0 * atan2(sine, fabs(q[3])) / sine, q[3]);
    }
    for (int i = 0; i < 3; i++)
        error[i] = factor * q[i];
}

static void fill_jacobian(FrameRows *self, const Pose *pose, const Pose *base)
{
    const double *p = pose->p;
    for (idx term = 0; term < self->terms; term++) {
        const double *v = self->motions + 6 * self->joint[term], *w = v + 3;
        double motion[6] = {v[0] + w[1] * p[2] - w[2] * p[1], v[1] + w[2] * p[0] - w[0] * p[2],
                            v[2] + w[0] * p[1] - w[1] * p[0], w[0], w[1], w[2]};
        if (self->relative) {
            into(base, motion);
            into(base, motion + 3);
        }
        /* Terms come sorted by column: a mimic joint adds to the one before it. */
        bool again = term > 0 && self->column[term] == self->column[term - 1];
        double *entry = self->jacobian + self->column[term], factor = self->factor[term];
        for (idx row = 0; row < self->rows; row++, entry += self->n)
            *entry = (again ? *entry : 0.0) + factor * self->weights[row] * motion[self->axis[row]];
    }
}

static void cap_reference(FrameRows *self)
{
    double speed2[2] = {0.0, 0.0};
    for (idx row = 0; row < self->rows; row++) {
        double speed = self->reference[row] / self->weights[row];
        speed2[self->axis[row] >= 3] += speed * speed;
    }
    for (idx row = 0; row < self->rows; row++) {
        int part = self->axis[row] >= 3;
        double share = self->cap[part] / max2(self->cap[part], sqrt(speed2[part]));
        self->reference[row] *= share;
        self->feedback[row] *= share;
    }
}

static PyObject *frame_update(PyObject *object, PyObject *period)
{
    FrameRows *self = (FrameRows *)object;
    double dt, error[6] = {0.0};
    if (!read_period(period, &dt))
        return NULL;
    Pose pose = place(&self->frame), base = self->relative ? place(&self->base) : pose;
    self->pose = pose;
    self->base_pose = base;
    fill_jacobian(self, &pose, &base);
    if (self->relative) {
        for (int i = 0; i < 3; i++) {
            double column[3] = {pose.r[0][i], pose.r[1][i], pose.r[2][i]};
            into(&base, column);
            for (int j = 0; j < 3; j++)
                pose.r[j][i] = column[j];
            pose.p[i] -= base.p[i];
        }
        into(&base, pose.p);
    }
    for (int i = 0; i < 3; i++)
        error[i] = self->target[4 * i + 3] - pose.p[i];
    if (self->rotation_axes)
        rotation_error(self, &pose, error + 3);

    double size2[2] = {0.0, 0.0}, gain[2];
    for (idx row = 0; row < self->rows; row++)
        size2[self->axis[row] >= 3] += error[self->axis[row]] * error[self->axis[row]];
    for (int part = 0; part < 2; part++) {
        gain[part] = self->gain * dt > 1.0 ? 1.0 / dt : self->gain;
        double size = sqrt(size2[part]), speed = gain[part] * size;
        double most2 = min2(self->cap[part] * self->cap[part], 2.0 * self->braking[part] * size);
        if (speed * speed > most2)
            gain[part] = sqrt(most2) / size;
    }
    for (idx row = 0; row < self->rows; row++) {
        idx axis = self->axis[row];
        double feedback = self->weights[row] * gain[axis >= 3] * error[axis];
        self->error[row] = error[axis];
        self->feedback[row] = feedback;
        self->reference[row] = feedback + self->weights[row] * self->velocity[axis];
    }
    if (*self->is_streamed != 0.0)
        cap_reference(self);
    Py_RETURN_NONE;
}

idx frame_size(PyObject *frame, idx *joints)
{
    *joints = ((FrameRows *)frame)->n;
    return ((FrameRows *)frame)->rows;
}

/* Joint i turns all that comes after it in the chain. So for j from i on, the derivative of column
 * j is w_i x (column j). The linear part is symmetric; the angular part is one-sided. */
void frame_curvature(PyObject *frame, const double *forces, double *hessian)
{
    const FrameRows *self = (FrameRows *)frame;
    double local[6] = {0.0}, wrench[6];
    for (idx row = 0; row < self->rows; row++)
        local[self->axis[row]] = forces[row] * self->weights[row];
    for (int part = 0; part < 6; part += 3)
        outward(self->relative ? &self->base_pose.r[0][0] : IDENTITY.r, local + part, wrench + part);
    for (idx later = 0; later < self->terms; later++) {
        idx j = self->chain[later];
        const double *v = self->motions + 6 * self->joint[j], *w = v + 3;
        double linear[3], lever[3], twist[3];
        cross(w, self->pose.p, linear);
        for (int i = 0; i < 3; i++)
            linear[i] += v[i];
        cross(linear, wrench, lever);
        cross(w, wrench + 3, twist);
        for (idx earlier = 0; earlier <= later; earlier++) {
            idx i = self->chain[earlier];
            const double *axis = self->motions + 6 * self->joint[i] + 3;
            double entry = self->factor[i] * self->factor[j] * (dot3(axis, lever) + 0.5 * dot3(axis, twist));
            hessian[self->column[i] * self->n + self->column[j]] += entry;
            hessian[self->column[j] * self->n + self->column[i]] += earlier < later ? entry : 0.0;
        }
    }
}

/* Across its axis, the square of an angle t curves by (t / 2) cot(t / 2), and not by 1. Near half a
 * turn that is little, and least squares alone would creep for a minute. */
void frame_relief(PyObject *frame, const double *velocity, double *force)
{
    const FrameRows *self = (FrameRows *)frame;
    idx first = self->rows - 3, n = self->n;
    if (self->rotation_axes < 3)
        return;
    const double *error = self->error + first, *rows = self->jacobian + first * n;
    double angle2 = dot3(error, error), half = 0.5 * sqrt(angle2), turn[3] = {0.0};
    if (!(angle2 > 1e-6))
        return;
    for (idx j = 0; j < 3 * n; j++)
        turn[j / n] += rows[j] * velocity[j % n];
    double along = dot3(turn, error) / angle2, excess = 1.0 - clamp(half / tan(half), 0.1, 1.0);
    for (idx j = 0; j < 3 * n; j++)
        force[j % n] += excess * rows[j] * (turn[j / n] - along * error[j / n]);
}

static PyMethodDef methods[] = {
    {"update", frame_update, METH_O, "Refills the rows for a step of dt seconds."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(FrameRowsType, "FrameRows", FrameRows, frame_new, owner_dealloc, methods,
            "The rows of a pose, position or orientation task.");
