/* How one joint comes to a stop. Positive is towards the limit in question. */
#ifndef RIK_STOPPING_H
#define RIK_STOPPING_H

#include <math.h>

#include "kernel.h"

/* Braking for a limit is planned with this share of the deceleration limit. The rest is for noise,
 * and for the other joints to make up for the one that brakes. */
#define BRAKING_SHARE 0.5

/* The v that solves v * time + v^2 / (2 * braking) = |room|, at most `speed`, with room's sign. */
static inline double approach(double room, double time, double braking, double speed)
{
    double distance = fabs(room);
    if (!(2.0 * braking * (distance - speed * time) < speed * speed))
        return copysign(speed, room);
    return 2.0 * room / (time + sqrt(time * time + 2.0 * distance / braking));
}

/* The acceleration for a step, after which ramping it to zero just closes this gap in velocity:
 * a dt + a |a| / (2 jerk) = gap. */
static inline double toward(double gap, double jerk, double dt)
{
    return 2.0 * gap / (dt + sqrt(dt * dt + 2.0 * fabs(gap) / jerk));
}

static inline double travel(double v, double a, double jerk, double t)
{
    return t * (v + t * (0.5 * a + t * jerk / 6.0));
}

/* The furthest that the quickest stop gets. It ramps the acceleration down to -peak, holds it
 * there if that is the braking limit, and ramps it to zero as the velocity gets to zero. */
static inline double stopping_distance(double v, double a, double braking, double jerk)
{
    if (v + a * fabs(a) / (2.0 * jerk) < 0.0) /* it turns back even if the braking ends now */
        return v > 0.0 ? travel(v, a, jerk, (-a - sqrt(a * a - 2.0 * jerk * v)) / jerk) : 0.0;
    double peak = min2(sqrt(max2(0.0, jerk * v + 0.5 * a * a)), max2(braking, -a));
    double down = (a + peak) / jerk, up = peak / jerk;
    double entry = v + 0.5 * (a - peak) * down, exit = 0.5 * peak * up;
    double held = entry > exit ? (entry * entry - exit * exit) / (2.0 * peak) : 0.0;
    return max2(0.0, travel(v, a, -jerk, down) + held + exit * up / 3.0);
}

/* At least as long as that stop takes. */
static inline double stopping_time(double v, double a, double braking, double jerk)
{
    double speed = fabs(v) + a * a / (2.0 * jerk), ramp = braking / jerk;
    return fabs(a) / jerk + (speed > braking * ramp ? speed / braking + ramp : 2.0 * sqrt(speed / jerk));
}

#endif
