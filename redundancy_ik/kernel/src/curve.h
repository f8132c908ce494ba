/* A target along a path: cubic pieces in a pose, or in some joints. See references/curve.py. */
#ifndef RIK_CURVE_H
#define RIK_CURVE_H

#include "binding.h"

enum { BEGINS, KNOT, LONGEST, POINT }; /* the columns of a piece; its three coefficients follow the point */
enum { SMOOTH, BEND, CORNER };         /* a piece's KNOT: looking ahead lands on a bend, and a corner is a stop */
/* The entries of a path's state. A gauge writes the last three. */
enum { PATH_TIME, PATH_IS_NEW, PATH_IS_KEPT, PATH_LAG, PATH_OFF, PATH_DEVIATION, PATH_STATE };

#define INSTANT 1e-7 /* s of a path's time, over which its rate is taken */

typedef struct {
    Owner owner;
    bool is_pose;
    idx pieces, width, numbers, size; /* a point has `numbers`, and a change `size` */
    idx at;                           /* the piece that was used last */
    idx *column;                      /* of each joint, in the target */
    const double *table;
    const double *fade; /* its start and its length, then the change and the rate that fade */
    double *target, *velocity, *state;
    double *here, *there, *change; /* work space */
} Curve;

/* Writes the target at `time`, and the velocity that takes it to time + span within dt. */
void curve_aim(Curve *curve, double time, double span, double dt);

/* The first piece that begins after this time, or NULL; and how far apart to look ahead before it. */
const double *curve_next(Curve *curve, double time, double *longest);

#endif
