/* FrameRows: a frame task's Jacobian, error and reference velocity in one call, read straight
 * from the joint placements and the joint Jacobian that Pinocchio has computed. */
#include "chain.h"

typedef struct {
    Owner owner;
    Chain chain;
    Pose pose, base_pose;            /* in the world, at the last update */
    const double *target, *velocity; /* 4 x 4; linear then angular */
    const double *is_streamed;       /* not 0: the caps are on the whole velocity */
    idx rows, n, *axis;              /* axis: which of the six each row is */
    int rotation_axes, special_axis;
    double gain, cap[2], braking[2]; /* linear, angular */
    const double *weights;
    double *jacobian, *error, *feedback, *reference;
} FrameRows;

static PyObject *frame_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"chain", "target", "velocity", "is_streamed", "axes", "gain", "caps", "braking", "rows", NULL};
    PyObject *chain, *target, *velocity, *is_streamed, *axes;
    PyObject *jacobian, *error, *feedback, *reference, *weights;
    double gain, cap[2], braking[2];
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOOOd(dd)(dd)(OOOOO)", names, &chain, &target, &velocity,
                                     &is_streamed, &axes, &gain, cap, cap + 1, braking, braking + 1,
                                     &jacobian, &error, &feedback, &reference, &weights))
        return NULL;
    FrameRows *self = (FrameRows *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    self->gain = gain;
    memcpy(self->cap, cap, sizeof cap);
    memcpy(self->braking, braking, sizeof braking);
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
    idx count;
    if (!hold_chain(&self->chain, &self->owner, chain, self->n) ||
        !(self->axis = read_indices(axes, "axes", 6, &self->owner.arena, &count)))
        return owner_result(self, false);
    if (count != self->rows) {
        PyErr_SetString(PyExc_ValueError, "axes has the wrong length");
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
    quaternion_of(e, q);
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
    rotation_vector(q, error);
}

static void fill_jacobian(FrameRows *self, const Pose *pose, const Pose *base)
{
    const double *p = pose->p;
    for (idx term = 0; term < self->chain.terms; term++) {
        const double *v = self->chain.motions + 6 * self->chain.joint[term], *w = v + 3;
        double motion[6] = {v[0] + w[1] * p[2] - w[2] * p[1], v[1] + w[2] * p[0] - w[0] * p[2],
                            v[2] + w[0] * p[1] - w[1] * p[0], w[0], w[1], w[2]};
        if (self->chain.relative) {
            into(base, motion);
            into(base, motion + 3);
        }
        /* Terms come sorted by column: a mimic joint adds to the one before it. */
        bool again = term > 0 && self->chain.column[term] == self->chain.column[term - 1];
        double *entry = self->jacobian + self->chain.column[term], factor = self->chain.factor[term];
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
    Pose pose = place(&self->chain.frame), base = self->chain.relative ? place(&self->chain.base) : pose;
    self->pose = pose;
    self->base_pose = base;
    fill_jacobian(self, &pose, &base);
    if (self->chain.relative) {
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
        outward(self->chain.relative ? &self->base_pose.r[0][0] : IDENTITY.r, local + part, wrench + part);
    for (idx later = 0; later < self->chain.terms; later++) {
        idx j = self->chain.order[later];
        const double *v = self->chain.motions + 6 * self->chain.joint[j], *w = v + 3;
        double linear[3], lever[3], twist[3];
        cross(w, self->pose.p, linear);
        for (int i = 0; i < 3; i++)
            linear[i] += v[i];
        cross(linear, wrench, lever);
        cross(w, wrench + 3, twist);
        for (idx earlier = 0; earlier <= later; earlier++) {
            idx i = self->chain.order[earlier];
            const double *axis = self->chain.motions + 6 * self->chain.joint[i] + 3;
            double entry = self->chain.factor[i] * self->chain.factor[j] * (dot3(axis, lever) + 0.5 * dot3(axis, twist));
            hessian[self->chain.column[i] * self->n + self->chain.column[j]] += entry;
            hessian[self->chain.column[j] * self->n + self->chain.column[i]] += earlier < later ? entry : 0.0;
        }
    }
}

/* Across its axis, the square of an angle t curves by (t / 2) cot(t / 2), and not by 1. Near half a
 * turn that is little, and least squares alone would creep for a minute. */
double frame_relief(PyObject *frame, const double *velocity, double *force)
{
    const FrameRows *self = (FrameRows *)frame;
    idx first = self->rows - 3, n = self->n;
    if (self->rotation_axes < 3)
        return 0.0;
    const double *error = self->error + first, *rows = self->jacobian + first * n;
    double angle2 = dot3(error, error), half = 0.5 * sqrt(angle2), turn[3] = {0.0};
    if (!(angle2 > 1e-6))
        return 0.0;
    for (idx j = 0; j < 3 * n; j++)
        turn[j / n] += rows[j] * velocity[j % n];
    double along = dot3(turn, error) / angle2, excess = 1.0 - clamp(half / tan(half), 0.04, 1.0);
    for (idx j = 0; j < 3 * n; j++)
        force[j % n] += excess * rows[j] * (turn[j / n] - along * error[j / n]);
    return excess;
}

static PyMethodDef methods[] = {
    {"update", frame_update, METH_O, "Refills the rows for a step of dt seconds."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(FrameRowsType, "FrameRows", FrameRows, frame_new, owner_dealloc, methods,
            "The rows of a pose, position or orientation task.");
