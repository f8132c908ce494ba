/* The laws that keep a distance above its margin, whatever it is the distance of, and the place
 * where their rows are kept. See constraints/base.py. */
#ifndef RIK_DAMPER_H
#define RIK_DAMPER_H

#include "binding.h"
#include "braking.h"

#define MIN_STOP 0.1   /* s: the least time that a damper allows for stopping */
#define PUSH_SPEED 0.1 /* m/s: the fastest that a distance inside its margin is made to grow */
#define PUSH_RATE 0.25 /* rad/s: the most that this may ask of the joints */
#define MAX_SAMPLES 8  /* of the braking trajectory. Sample 0 is the present */
#define KEPT_AHEAD 0.5 /* of the margin, at those samples */
#define WORN 0.5       /* of the margin: what is won back at the rank of coming no nearer */
#define KEPT 0.4       /* and when the answer is checked. It is less, so that the rows act first */

/* What a distance's gradient makes of the joints' state. */
typedef struct {
    double leverage; /* m/rad, summed over the joints */
    double rate;     /* under the last command */
    double braked;   /* under a step of braking */
    double worst;    /* the lowest rate that the joint bounds allow */
    double nearer;   /* by how much the robot's deviations may shorten the distance */
} Slope;

/* What goes with a gradient. */
typedef struct {
    double floor;   /* of its product with the velocity, to come no nearer */
    double least;   /* and to get away */
    double urgency; /* rows with more are kept first */
    double freedom; /* rad/s: the floor holds while no joint is further than this from braking */
    bool wins_back, is_broken;
} Row;

/* The rows of one constraint, in arrays that it may share with others. */
typedef struct {
    idx n, capacity, room, start, count;
    Motion motion;
    double *lower, *upper; /* of the joints */
    double *rows, *row_lower, *row_floor;
    double *span; /* where its rows start, which it reads; and where they end, which it writes */
    Row *kept;
    double freedom; /* the least of the rows that did not fit */
    bool is_broken;
} RowSet;

/* `out` is (rows, row_lower, row_floor, span, lower, upper). */
void hold_rows(RowSet *set, Owner *owner, PyObject *motion, PyObject *const out[6], idx capacity);
void open_rows(RowSet *set);
idx keep_row(RowSet *set, const double *gradient, Row row); /* its place, or -1 */
void close_rows(RowSet *set);

Slope slope_of(const RowSet *set, const double *gradient);
Row damper_now(const Slope *slope, double distance, double margin, double time);
Row damper_for_moving(const Slope *slope, double distance, double margin, double time, double closing);
Row damper_ahead(const Slope *slope, double distance, double now, double margin, double when);
bool turn_into_braking(const RowSet *set, double *gradient, Row *row);

/* The time constant of a damper, with which all joints can slow down together as fast as it asks. */
static inline double damper_time(const Motion *motion, double reaction, double dt)
{
    double hold = held_for(motion, dt);
    return max2(reaction + hold + max2(motion->times[STOP], MIN_STOP), closing_time(reaction, hold));
}

/* What is to be left of a distance that is `now`. One inside its margin may use up part of the rest. */
static inline double kept_of(double share, double now, double margin) { return min2(share * min2(now, margin), now); }

#endif
