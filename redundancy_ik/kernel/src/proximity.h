/* Proximity's state. A step has two parts: pairs.c picks the pairs of bodies that are worth a
 * distance query, and contacts.c turns the answers into rows on the joint velocity. The queries
 * themselves are Coal's; see constraints/proximity.py. */
#ifndef RIK_PROXIMITY_H
#define RIK_PROXIMITY_H

#include "binding.h"
#include "rigid.h"

#define CONTACTS 6       /* witness points kept for a pair, so that flat faces do not rock */
#define SAME_POINT 0.01  /* m: nearer witnesses are one, and one that slid this far is stale */
#define MIN_STOP 0.1     /* s: the least time that a damper allows for stopping */
#define PUSH_SPEED 0.1   /* m/s: the fastest that a pair inside its margin is moved apart */
#define PUSH_RATE 0.25   /* rad/s: the most that this may ask of the joints */
#define STRAIGHT 0.05    /* rad: over a shorter way to stop, distances are as good as linear */
#define STRIDE 0.08      /* m: the most that a body moves between samples of the way to stop */

/* Columns of the `bodies` array. The placement is on the body's joint, with the rotation by rows.
 * `drift` is an obstacle's own velocity. */
enum { ROTATION = 0, ORIGIN = 9, CENTER = 12, RADIUS = 15, DRIFT = 16, BODY_COLUMNS = 19 };

typedef struct {
    double r[9], center[3]; /* in the world */
    double v[3], w[3];      /* spatial velocity under the last command, at the origin */
    bool queried;
} Body;

typedef struct {
    double on_a[3], on_b[3]; /* each from its body's centre, in that body's axes */
} Contact;

/* A separating plane from a query, in a's axes: the normal, and b's rotation and centre then. */
typedef struct {
    double distance, normal[3], r[9], center[3];
    bool known;
} Plane;

typedef struct {
    Plane plane, *ahead; /* now; and at each sample, once one has been queried */
    double distance;     /* now; infinite if too large to matter */
    bool is_hit;         /* at a sample in this step. Those after it say nothing */
    bool cleared; /* whether it has ever been outside its margin */
    int contacts;
    Contact contact[CONTACTS];
} Pair;

typedef struct {
    Owner owner;
    idx joints, n, bodies, own, pairs, capacity, count; /* the first `own` bodies are the robot's */
    idx *parent, *column, *carrier, *first, *second; /* joint 0 is the world */
    const double *placements, *motions, *factor, *shape, *margin, *normal;
    const double *q, *least, *most, *change, *lower, *upper;
    Motion motion;
    double *poses, *rows, *row_lower, *notes;
    double reaction, reach, time, *twist, *row;
    double surge, deviation; /* m/s that this step can add to any pair's speed; m that it may be off */
    idx samples;
    Rigid *carried;  /* how each joint has moved by a sample */
    double *twists;  /* the joints' motions at each sample */
    bool dampers;
    Body *body; /* now, then the robot's at each sample: the rows of `poses` */
    Pair *pair;
} Proximity;

static inline void to_body(const Body *body, const double *point, double *to)
{
    const double *c = body->center;
    inward(body->r, (double[]){point[0] - c[0], point[1] - c[1], point[2] - c[2]}, to);
}

static inline void to_world(const Body *body, const double *local, double *to)
{
    outward(body->r, local, to);
    for (int i = 0; i < 3; i++)
        to[i] += body->center[i];
}

static inline void relative(const Body *a, const Body *b, double *r, double *center)
{
    for (int i = 0; i < 3; i++)
        inward(a->r, (double[]){b->r[i], b->r[3 + i], b->r[6 + i]}, r + 3 * i);
    to_body(a, b->center, center);
}

/* A body's place among `body`, at a sample. Sample 0 is the present. */
static inline idx place_of(const Proximity *self, idx body, idx sample)
{
    return sample && body < self->own ? self->bodies + (sample - 1) * self->own + body : body;
}

static inline double radius_of(const Proximity *self, idx body) { return self->shape[BODY_COLUMNS * body + RADIUS]; }

static inline double time_of(const Proximity *self, idx sample) { return self->time * (double)sample / (double)self->samples; }

PyObject *proximity_select(PyObject *object, PyObject *period);
PyObject *proximity_record(PyObject *object, PyObject *const *args, Py_ssize_t count);

#endif
