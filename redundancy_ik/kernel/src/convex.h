/* Convex sets, trees of them, and the distance between two. Nothing here knows Python. */
#ifndef RIK_CONVEX_H
#define RIK_CONVEX_H

#include "kernel.h"
#include "rigid.h"

/* The Minkowski sum of the vertices' hull, a box, a disc in the xy plane and a ball. That covers
 * hulls, triangles, boxes, cylinders, capsules and spheres. Its core is all but the ball.
 *
 * In a tree, a set contains its part of the real shape, and its two children share that part. */
typedef struct Convex {
    const double *vertex;
    idx count;
    double half[3], disc, ball;
    double center[3], radius;   /* of a sphere around it */
    const struct Convex *child; /* the first of two, or NULL */
} Convex;

typedef struct {
    const Convex *set;
    const Rigid *pose;
} Placed;

/* Along the normal, all of b lies at least `distance` beyond all of a. That holds however early a
 * search ends, so a poor answer is a cautious one. */
typedef struct {
    double distance, normal[3], on_a[3], on_b[3];
} Gap;

void convex_bound(Convex *set); /* sets its sphere */

/* Starts from gap->normal, a unit vector. It may stop once the distance is beyond `far`, and the
 * points then mean nothing. False if the cores overlap. */
bool convex_gap(Placed a, Placed b, double far, Gap *gap);
bool convex_gap_within(Placed a, Placed b, double far, double precision, Gap *gap); /* in m, and short by no more */

/* For cores that overlap: a short way out, as a negative distance. */
void convex_overlap(Placed a, Placed b, Gap *gap);

/* From a point in the set's axes, or any number above `far`. 0 inside. */
double convex_distance(const Convex *set, const double *point, double far);

/* Whether a point of a set, in its axes, is this near to one of its leaves. */
bool convex_touches(const Convex *tree, const double *point, double near);

#endif
