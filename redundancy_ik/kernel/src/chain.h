/* The joints between two links, read in place from what Pinocchio has computed. */
#ifndef RIK_CHAIN_H
#define RIK_CHAIN_H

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
    Link frame, base;
    bool relative;              /* whether the base is any link but the root */
    const double *motions;      /* for each model joint: linear at the origin, angular */
    idx terms, *joint, *column; /* column += factor * motion of joint */
    const double *factor;
    idx *order;                 /* of the terms, from the base to the frame */
} Chain;

/* Of what ForwardKinematics.chain gives, for a Jacobian of n columns. False with an exception. */
bool hold_chain(Chain *chain, Owner *owner, PyObject *parts, idx n);

static inline Pose place(const Link *link)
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
static inline void into(const Pose *base, double *v)
{
    double x = v[0], y = v[1], z = v[2];
    for (int i = 0; i < 3; i++)
        v[i] = base->r[0][i] * x + base->r[1][i] * y + base->r[2][i] * z;
}

#endif
