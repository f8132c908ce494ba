/* The joints' path just ahead, and how fast it may be driven: time-optimal path parameterisation, by
 * reachability (Pham and Pham).
 *
 * With s the paths' time, d = dq/ds and x = (ds/dt)^2, a joint's velocity is d sqrt(x), and its acceleration
 * d' x + d x' / 2. Between two nodes, that is linear in their two values of x. */
#ifndef RIK_WINDOW_H
#define RIK_WINDOW_H

#include <math.h>

#include "kernel.h"

#define NODES 128
#define LEAST_SLEW 0.02 /* of a joint's acceleration, which is left in any bend */
#define FASTEST 1e4 /* an x that stands for no limit */

/* The rows of the limits. OWN bounds each of the two terms by itself, and TIMED what is let pass at x = 1. */
enum { TOP_SPEED, TOP_ACCELERATION, TOP_OWN, TOP_TIMED, TOPS };

typedef struct {
    idx n, count;
    const double *limits;
    double s[NODES], most[NODES]; /* from the first node; the highest x from which all that follows can be kept */
    double ceiling[NODES];        /* the highest x that the position limits allow */
    double *rates;                /* d at each node */
} Window;

static inline double bend_of(const Window *w, idx i, idx j)
{
    return (w->rates[(i + 1) * w->n + j] - w->rates[i * w->n + j]) / (w->s[i + 1] - w->s[i]);
}

/* The highest x at which a node keeps the speed and position limits. */
static inline double within_speeds(const Window *w, idx i)
{
    double most = w->ceiling[i];
    for (idx j = 0; j < w->n; j++) {
        double speed = w->limits[TOP_SPEED * w->n + j], rate = w->rates[i * w->n + j];
        if (speed > 0.0 && most * rate * rate > speed * speed)
            most = speed * speed / (rate * rate);
    }
    return most;
}

/* And at which the stretch after it can be driven steadily. */
static inline double within_bends(const Window *w, idx i)
{
    double most = FASTEST;
    for (idx j = 0; j < w->n; j++) {
        double acceleration = w->limits[TOP_OWN * w->n + j], bend = fabs(bend_of(w, i, j));
        if (acceleration > 0.0 && most * bend > acceleration)
            most = min2(most, max2(acceleration / bend, bend <= w->limits[TOP_TIMED * w->n + j]));
    }
    return most;
}

/* How fast ds/dt may rise (sign 1) or fall (-1), a share of the way from node i to the next, within a
 * multiple of the limits. */
static inline double slew(const Window *w, idx i, double share, double x, double sign, double multiple)
{
    double most = FASTEST;
    for (idx j = 0; j < w->n; j++) {
        double acceleration = w->limits[TOP_ACCELERATION * w->n + j];
        double bend = i + 1 < w->count ? bend_of(w, i, j) : 0.0;
        double rate = w->rates[i * w->n + j] + (i + 1 < w->count ? share * (w->s[i + 1] - w->s[i]) * bend : 0.0);
        double left = multiple * acceleration - sign * copysign(1.0, rate) * bend * x;
        left = clamp(left, LEAST_SLEW * acceleration, multiple * w->limits[TOP_OWN * w->n + j]);
        if (acceleration > 0.0 && most * fabs(rate) > left)
            most = left / fabs(rate);
    }
    return most;
}

/* Fills `most`, for a stop at the last node. */
static inline void plan_backwards(Window *w)
{
    const idx n = w->n;
    double after = FASTEST;
    w->most[w->count - 1] = 0.0;
    for (idx i = w->count - 2; i >= 0; i--) {
        double bends = i == w->count - 2 ? within_bends(w, i) : after;
        after = i > 0 ? within_bends(w, i - 1) : FASTEST;
        double most = min2(within_speeds(w, i), min2(bends, after)), next = w->most[i + 1];
        double twice = 2.0 * (w->s[i + 1] - w->s[i]);
        for (idx j = 0; j < n && most > next; j++) {
            double acceleration = w->limits[TOP_ACCELERATION * n + j];
            double mean = 0.5 * (w->rates[i * n + j] + w->rates[(i + 1) * n + j]) / twice, half = 0.5 * bend_of(w, i, j);
            double own = half - mean, room = acceleration - copysign(1.0, own) * (half + mean) * next;
            if (acceleration > 0.0 && most * fabs(own) > room)
                most = max2(next, room / fabs(own));
            if (acceleration > 0.0 && (most - next) * fabs(mean) > w->limits[TOP_OWN * n + j])
                most = next + w->limits[TOP_OWN * n + j] / fabs(mean);
        }
        w->most[i] = most;
    }
}

/* The node before s, and in `share` how far s is towards the next. */
static inline idx node_before(const Window *w, double s, double *share)
{
    idx i = 0;
    while (i + 2 < w->count && w->s[i + 1] <= s)
        i++;
    *share = w->count > 1 ? clamp((s - w->s[i]) / (w->s[i + 1] - w->s[i]), 0.0, 1.0) : 0.0;
    return i;
}

static inline double most_at(const Window *w, double s)
{
    double share;
    idx i = node_before(w, s, &share);
    return w->count > 1 ? w->most[i] + share * (w->most[i + 1] - w->most[i]) : 0.0;
}

#endif
