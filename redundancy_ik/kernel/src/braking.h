/* The trajectories on which the robot may come to a stop, if it brakes after the next command.
 *
 * Braking slows all joints in proportion, so with no jerk limit there is one trajectory, and it is straight.
 * Under a jerk limit the acceleration takes time to turn round, and bends the way meanwhile. Where
 * that bend lies depends on the robot's delay, of which only the most is known. */
#ifndef RIK_BRAKING_H
#define RIK_BRAKING_H

#include "kernel.h"

#define TRAJECTORY_COUNT 3   /* with the most delay, half of it, and none */
#define TRAJECTORY_POINTS 9  /* where braking begins, and then at even times until the robot stands */
#define STRAIGHT 0.05 /* rad: over a shorter braking trajectory, distances are as good as linear */

/* One number a joint in each. */
typedef struct {
    idx n;
    double *velocity, *acceleration; /* of the command. plan_trajectories uses them up */
    const double *speed, *speeding, *slowing, *jerk; /* the limits */
    const double *room; /* two for each joint with a jerk limit: up to its limit, and down */
    double dt, closing; /* the safety filter's step, and its closing_time */
    bool has_jerk;      /* whether any joint has a jerk limit */
} Braking;

/* Writes each way's points, as rows of joint travel. Returns how many of the trajectories count: none if
 * they are short, and the first alone if they are straight. */
idx plan_trajectories(const Braking *robot, double delay, double *trajectories);

/* A joint's travel from q, but not past its limits. */
static inline double within_limits(double travel, double q, double least, double most)
{
    return clamp(travel, min2(least - q, 0.0), max2(most - q, 0.0));
}

/* The longest that any joint needs to stop. */
double time_to_stop(const Braking *robot);

#endif
