/* Proximity's state. bodies.c places the bodies, pairs.c finds those of their pieces that are near
 * each other, and contacts.c turns their distances into rows on the joint velocity. walk.c checks
 * the answer that a solver has found within those, and sweep.c the lines of a search. */
#ifndef RIK_PROXIMITY_H
#define RIK_PROXIMITY_H

#include "convex.h"
#include "damper.h"

#include <stdint.h>

#define CONTACTS 6       /* witness points kept for a pair, so that flat faces do not rock */
#define SAME_POINT 0.01  /* m: nearer witnesses are one, and one that slid this far is stale */
#define STRIDE 0.08      /* m: the most that a body moves between samples of the braking trajectory */
#define FIT 0.001        /* m: a hull stands for its pieces where it is this near to one */
#define ROUGH 2e-4       /* m: the precision of a search's distances */
#define MEMORIES 4096    /* pairs of pieces whose last answer is kept; a power of two */

/* Entries of `waivers` that are no distance. See model/geometry/waivers.py. */
#define NO_WAIVER INFINITY
#define UNMEASURED (-INFINITY)

/* Columns of the tables of bodies. The placement is on the body's joint, with the rotation by rows.
 * DRIFT is an obstacle's own velocity, and BIRTH changes when another obstacle takes its row. */
enum { ROTATION = 0, ORIGIN = 9, DRIFT = 12, BIRTH = 15, BODY_COLUMNS };

/* Columns of a Shape's `nodes`. FIRST and COUNT are of vertices. CHILD is the row of the first of two, or 0. */
enum { HALF = 0, DISC = 3, BALL, FIRST, COUNT, CHILD, NODE_COLUMNS };

/* Columns of `notes`, which say what each row is about. */
enum { NOTE_A, NOTE_B, NOTE_SAMPLE, NOTE_DISTANCE, NOTE_ON_A, NOTE_ON_B = 7, NOTE_COLUMNS = 10 };

typedef struct {
    Owner owner;
    Convex *tree;
    uint64_t serial; /* no two shapes ever have the same */
} Shape;

typedef struct {
    const Shape *shape;
    const double *drift;
    idx number, carrier;           /* obstacles are numbered after the robot's bodies */
    double center[3], v[3], w[3];  /* its sphere's; its spatial velocity under the last command */
    double speed, travel;          /* of any of its points: at most, now; and on the braking trajectory */
    double moved[1 + MAX_SAMPLES]; /* the most that a point has moved by each sample */
    Rigid pose[1 + MAX_SAMPLES];   /* only the first, for a body that no joint carries */
} Body;

typedef struct {
    double on_a[3], on_b[3]; /* each in its body's axes */
    double fit;              /* how near to the real shapes they are known to be */
} Contact;

/* What the last query of two pieces found. Losing it costs time, and no safety. */
typedef struct {
    uint64_t key, step;
    double in_a[3], in_b[3], offset; /* a separating plane: its normal in each body's axes */
    int contacts;
    Contact contact[CONTACTS];
} Memory;

/* Two bodies, while their pieces are visited at one sample. b is the smaller. */
typedef struct {
    const Body *a, *b;
    double margin, near; /* pieces further apart than `near` cannot matter */
    double distance;     /* at least, at present */
    idx sample;
    bool cleared;  /* whether it has ever been outside its margin */
    bool is_query; /* for the distance alone: no row is made */
    bool is_rough; /* and that matters only near the margin */
    Gap nearest;
    const double *waiver; /* or NULL */
} Pair;

/* A line that is being checked. */
typedef struct {
    double *due;        /* for each pair: the share of the line at which it is looked at again */
    double *rooms;      /* and the least that it has beyond its margin at a route's ends, less WIDEST */
    double share, next; /* where the robot is, and the least that is due */
    double early;       /* a pair that is due so soon is looked at now */
    double turn;        /* of all joints on the line, summed */
    double seen, slack; /* by how much the margins are too wide, and what is to be kept beyond the true ones */
} Sweep;

typedef struct {
    Owner owner;
    Sweep sweep;
    idx effort; /* counts the distances of two pieces that were worked out, and other work in those terms */
    idx joints, n, own, pairs, exposed, slots;
    idx *parent, *column, *first, *second, *outer; /* joint 0 is the world */
    PyObject *shapes, *obstacle_shapes;
    const double *placements, *motions, *factor, *table, *obstacles, *margins;
    const double *q, *least, *most, *change;
    RowSet set;
    double *notes;
    double margin, reaction, reach, time, *twist, *row, *travel;
    double surge, deviation; /* m/s that this step can add to any pair's speed; m that it may be off */
    idx samples;
    Rigid *carried;  /* how each joint has moved by a sample */
    double *twists;  /* the joints' motions at each sample */
    bool dampers;
    Body *body;
    bool *cleared;  /* the robot's own pairs, then each obstacle's */
    double *births; /* of the obstacles that those are about */
    Memory *memory;
    uint64_t step, epoch; /* memories of an earlier epoch are not found */
    /* Each is NULL, or has a row for each body and a column for each of the robot's. A pair is in the row
     * of its later body. `allowed` has one column more: the BIRTH of the obstacle that the row is about. */
    const double *allowed;
    double *waivers;
} Proximity;

static inline const Rigid *pose_at(const Body *body, idx sample) { return body->pose + (body->carrier ? sample : 0); }

static inline double moved_by(const Body *body, idx sample) { return body->carrier ? body->moved[sample] : 0.0; }

static inline double time_of(const Proximity *self, idx sample) { return self->time * (double)sample / (double)self->samples; }

void place_robot(Proximity *self);
void place_body(const Proximity *self, Body *body, const double *row);
void place_sample(Proximity *self, idx sample, const double *travel); /* no joint goes past its limit */
double moved_between(const Body *body, const Rigid *from, const Rigid *to); /* any point, at most */

/* Calls `check` on each pair that is kept apart and not allowed to touch, until it returns false. Says whether none did. */
bool each_pair(Proximity *self, bool check(Proximity *, const Body *, const Body *, double margin, bool *cleared));

/* Between two bodies at a sample. Beyond `near`, it is only a lower bound. */
double distance_at(Proximity *self, const Body *a, const Body *b, idx sample, double near);

/* The same, to within ROUGH. Some way beyond the margin it may be shorter still: that of a hull. */
double distance_within(Proximity *self, const Body *a, const Body *b, idx sample, double margin, double near);

double relative_speed(const Body *a, const Body *b); /* the most at which a point of b moves against a */

/* Writes the row for a gap. False if the joint bounds alone satisfy it. */
bool find_row(Proximity *self, const Pair *pair, const Gap *gap, Row *row);
void keep_pair_row(Proximity *self, const Pair *pair, const Gap *gap, Row row);
void keep_braking(Proximity *self, const Pair *pair);
void keep_contacts(Proximity *self, const Pair *pair, const Gap *gap, double fit, Memory *memory);

PyObject *proximity_update(PyObject *object, PyObject *period);
PyObject *proximity_set_ends(PyObject *object, PyObject *postures);
PyObject *proximity_probe(PyObject *object, PyObject *args);
PyObject *proximity_sweep(PyObject *object, PyObject *args);
PyObject *proximity_allows(PyObject *object, PyObject *const *args, Py_ssize_t given);

#endif
