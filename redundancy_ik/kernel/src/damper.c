#include "damper.h"

#include <math.h>
#include <string.h>

void hold_rows(RowSet *set, Owner *owner, PyObject *motion, PyObject *const out[6], idx capacity)
{
    Held *held = &owner->held;
    set->rows = hold(held, out[0], "rows", ANY, ANY, true);
    set->room = held_length(held, 0);
    set->n = held_length(held, 1);
    set->row_lower = hold(held, out[1], "row_lower", set->room, VECTOR, true);
    set->row_floor = hold(held, out[2], "row_floor", set->room, VECTOR, true);
    set->span = hold(held, out[3], "span", 2, VECTOR, true);
    set->lower = hold(held, out[4], "lower", set->n, VECTOR, true);
    set->upper = hold(held, out[5], "upper", set->n, VECTOR, true);
    set->motion = hold_motion(held, motion, set->n);
    set->capacity = capacity;
    if (!held->failed && (capacity < 1 || capacity > set->room)) {
        PyErr_SetString(PyExc_ValueError, "the notes must have from one row to as many as there are");
        held->failed = true;
    }
    set->kept = arena_take(&owner->arena, held->failed ? 0 : capacity, sizeof(Row));
}

void open_rows(RowSet *set)
{
    set->start = (idx)clamp(set->span[0], 0.0, (double)(set->room - set->capacity));
    set->count = 0;
    set->is_broken = false;
    set->freedom = INFINITY;
}

idx keep_row(RowSet *set, const double *gradient, Row row)
{
    idx place = set->count;
    set->is_broken |= row.is_broken;
    if (place < set->capacity) {
        set->count++;
    } else { /* full: the least urgent row makes room */
        place = 0;
        for (idx other = 1; other < set->capacity; other++)
            place = set->kept[other].urgency < set->kept[place].urgency ? other : place;
        bool stays = set->kept[place].urgency >= row.urgency;
        set->freedom = min2(set->freedom, stays ? row.freedom : set->kept[place].freedom);
        if (stays)
            return -1;
    }
    memcpy(set->rows + (set->start + place) * set->n, gradient, (size_t)set->n * sizeof(double));
    set->row_lower[set->start + place] = row.least;
    set->row_floor[set->start + place] = row.floor;
    set->kept[place] = row;
    return place;
}

/* The rows that did not fit are merged into one bound on each joint, which keeps them all. It lies
 * about braking, so a robot with too many contacts slows down. */
void close_rows(RowSet *set)
{
    set->span[1] = (double)(set->start + set->count);
    for (idx place = 0; set->is_broken && place < set->count; place++)
        if (set->kept[place].wins_back)
            set->row_floor[set->start + place] = 0.0;
    for (idx j = 0; set->freedom < INFINITY && j < set->n; j++) {
        double braking = clamp(set->motion.braking[j], set->lower[j], set->upper[j]);
        set->lower[j] = max2(set->lower[j], braking - set->freedom);
        set->upper[j] = min2(set->upper[j], braking + set->freedom);
    }
}

Slope slope_of(const RowSet *set, const double *gradient)
{
    const Motion *motion = &set->motion;
    Slope slope = {0};
    double one = 0.0, other = 0.0;
    for (idx j = 0; j < set->n; j++) {
        double entry = gradient[j];
        slope.leverage += fabs(entry);
        slope.rate += entry * motion->heading[j];
        slope.braked += entry * motion->braking[j];
        slope.worst += entry * (entry > 0.0 ? set->lower[j] : set->upper[j]);
        one += entry * motion->deviations[j];
        other += entry * motion->deviations[set->n + j];
    }
    slope.nearer = max2(0.0, -min2(one, other));
    return slope;
}

static Row row_of(const Slope *slope, double floor, double least)
{
    double inverse = 1.0 / max2(slope->leverage, 1e-12);
    return (Row){floor, least, (least - slope->braked) * inverse, max2(0.0, (slope->braked - floor) * inverse), false, false};
}

/* distance rate >= -(distance - margin) / time. A NaN gets through, and the solver brakes for it.
 * Noise and curved ways wear down a distance that is merely kept. So coming no nearer includes winning back the
 * inner part of the margin, unless that may lead further into a bound that is broken. */
Row damper_now(const Slope *slope, double distance, double margin, double time)
{
    double depth = margin - distance;
    depth = max2(min2(0.0, depth + slope->nearer), depth);
    double least = min2(min2(PUSH_SPEED, PUSH_RATE * slope->leverage), depth / time);
    Row row = row_of(slope, min2(max2(0.0, (WORN * margin - distance) / time), least), least);
    row.wins_back = row.floor > 0.0;
    row.is_broken = distance <= 0.0;
    return row;
}

/* To keep clear of what moves may be beyond the robot, and must not cost it any other distance. So
 * the floor asks for no more than braking gives. */
Row damper_for_moving(const Slope *slope, double distance, double margin, double time, double closing)
{
    Row still = damper_now(slope, distance, margin, time);
    return row_of(slope, min2(slope->braked, min2(0.0, still.floor)), still.least + max2(closing, 0.0));
}

/* A damper sees a distance to first order only, and links move on arcs. So the braking trajectory
 * must keep part of the margin too. A change of velocity moves its sample by that change times `when`.
 * The row never asks for more than braking gives, so it can always be met. */
Row damper_ahead(const Slope *slope, double distance, double now, double margin, double when)
{
    double room = distance - slope->nearer - kept_of(KEPT_AHEAD, now, margin);
    double least = min2(slope->braked, slope->rate - room / when);
    return row_of(slope, least, least);
}

/* Once the braking trajectory crosses a bound, the shortest way back may lead on through it. So the
 * joints that move that distance also have to brake. False if they are at rest. */
bool turn_into_braking(const RowSet *set, double *gradient, Row *row)
{
    double speed2 = 0.0;
    for (idx j = 0; j < set->n; j++) {
        gradient[j] = fabs(gradient[j]) > 1e-9 ? -set->motion.heading[j] : 0.0;
        speed2 += gradient[j] * gradient[j];
    }
    if (!(speed2 > 0.0))
        return false;
    for (idx j = 0; j < set->n; j++)
        gradient[j] /= sqrt(speed2);
    Slope slope = slope_of(set, gradient);
    *row = row_of(&slope, slope.braked, slope.braked);
    return true;
}
