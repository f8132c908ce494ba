/* Vectors in space and rigid motions. Rotations are 3 x 3, by rows. A twist is the velocity of
 * the point at the origin, then the angular velocity. */
#ifndef RIK_RIGID_H
#define RIK_RIGID_H

#include <math.h>
#include <string.h>

static inline double dot3(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static inline double apart2(const double *a, const double *b)
{
    double way[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]};
    return dot3(way, way);
}

/* A unit vector from one point to another; z if they are the same. */
static inline void direction_between(const double *from, const double *to, double *unit)
{
    double length = sqrt(apart2(from, to));
    for (int i = 0; i < 3; i++)
        unit[i] = length > 1e-12 ? (to[i] - from[i]) / length : i == 2;
}

static inline void cross(const double *a, const double *b, double *to)
{
    for (int i = 0; i < 3; i++)
        to[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static inline void outward(const double *r, const double *v, double *to) /* R v */
{
    for (int i = 0; i < 3; i++)
        to[i] = dot3(r + 3 * i, v);
}

static inline void inward(const double *r, const double *v, double *to) /* R^T v */
{
    for (int i = 0; i < 3; i++)
        to[i] = r[i] * v[0] + r[3 + i] * v[1] + r[6 + i] * v[2];
}

typedef struct {
    double r[9], p[3];
} Rigid;

static const Rigid IDENTITY = {{1, 0, 0, 0, 1, 0, 0, 0, 1}, {0, 0, 0}};

static inline void move_point(const Rigid *by, const double *point, double *to)
{
    outward(by->r, point, to);
    for (int i = 0; i < 3; i++)
        to[i] += by->p[i];
}

static inline void move_back(const Rigid *by, const double *point, double *to)
{
    inward(by->r, (double[]){point[0] - by->p[0], point[1] - by->p[1], point[2] - by->p[2]}, to);
}

static inline void move_rotation(const Rigid *by, const double *r, double *to)
{
    for (int i = 0; i < 3; i++)
        inward(r, by->r + 3 * i, to + 3 * i);
}

static inline void move_twist(const Rigid *by, const double *twist, double *to)
{
    double moment[3];
    outward(by->r, twist, to);
    outward(by->r, twist + 3, to + 3);
    cross(by->p, to + 3, moment);
    for (int i = 0; i < 3; i++)
        to[i] += moment[i];
}

/* `before`, after a joint has moved by `amount`. Its twist is a unit turn or a unit slide. */
static inline Rigid move_joint(const Rigid *before, const double *twist, double amount)
{
    const double *v = twist, *w = twist + 3;
    Rigid own = IDENTITY, both;
    if (dot3(w, w) > 0.5) {
        double sine = sin(amount), versine = 1.0 - cos(amount), across[3];
        double skew[9] = {0.0, -w[2], w[1], w[2], 0.0, -w[0], -w[1], w[0], 0.0};
        cross(w, v, across);
        for (int i = 0; i < 3; i++) {
            own.p[i] = sine * v[i] + versine * across[i];
            for (int j = 0; j < 3; j++)
                own.r[3 * i + j] += sine * skew[3 * i + j] + versine * (w[i] * w[j] - (i == j));
        }
    } else {
        for (int i = 0; i < 3; i++)
            own.p[i] = amount * v[i];
    }
    move_rotation(before, own.r, both.r);
    move_point(before, own.p, both.p);
    return both;
}

/* A multiple of the quaternion of e, as (x, y, z, w), from whichever part is largest. */
static inline void quaternion_of(double e[3][3], double *q)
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

/* Of a multiple of a quaternion, the short way round. */
static inline void rotation_vector(const double *q, double *vector)
{
    double sine2 = q[0] * q[0] + q[1] * q[1] + q[2] * q[2], factor = 0.0;
    if (sine2 < 1e-3 * q[3] * q[3]) { /* atan(t) / t by its series, exact to rounding here */
        double inverse = 1.0 / q[3], t2 = sine2 * inverse * inverse;
        factor = 2.0 * inverse * (1.0 - t2 * (1.0 / 3 - t2 * (1.0 / 5 - t2 * (1.0 / 7 - t2 / 9))));
    } else if (sine2 > 0.0) {
        double sine = sqrt(sine2);
        factor = copysign(2.0 * atan2(sine, fabs(q[3])) / sine, q[3]);
    }
    for (int i = 0; i < 3; i++)
        vector[i] = factor * q[i];
}

/* For 4 x 4 poses. A change is a shift and a rotation vector, both along the base's axes. */
static inline void pose_change(const double *to, const double *start, double *shift, double *turn)
{
    double rotation[3][3], q[4];
    for (int i = 0; i < 3; i++) {
        shift[i] = to[4 * i + 3] - start[4 * i + 3];
        for (int j = 0; j < 3; j++)
            rotation[i][j] = dot3(to + 4 * i, start + 4 * j);
    }
    quaternion_of(rotation, q);
    rotation_vector(q, turn);
}

static inline void change_pose(double *pose, const double *shift, const double *turn)
{
    double angle = sqrt(dot3(turn, turn)), twist[6] = {0.0}, column[3], turned[3];
    for (int i = 0; i < 3; i++) {
        pose[4 * i + 3] += shift[i];
        twist[3 + i] = angle > 0.0 ? turn[i] / angle : 0.0;
    }
    Rigid by = move_joint(&IDENTITY, twist, angle);
    for (int j = 0; j < 3; j++) {
        for (int i = 0; i < 3; i++)
            column[i] = pose[4 * i + j];
        outward(by.r, column, turned);
        for (int i = 0; i < 3; i++)
            pose[4 * i + j] = turned[i];
    }
}

#endif
