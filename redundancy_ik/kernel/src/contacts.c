/* Turns the gaps between pieces into rows on the joint velocity. */
#include "proximity.h"

/* row += sign * (the Jacobian of `point` on the body, along the normal) */
static void add_point(Proximity *self, const double *motions, const Body *body, const double *point,
                      const double *normal, double sign)
{
    double moment[3];
    cross(point, normal, moment);
    for (idx joint = body->carrier; joint > 0; joint = self->parent[joint - 1]) {
        const double *motion = motions + 6 * (joint - 1);
        self->row[self->column[joint - 1]] +=
            sign * self->factor[joint - 1] * (dot3(motion, normal) + dot3(motion + 3, moment));
    }
}

/* Writes the gradient of the pair's distance to `row`. */
static Slope find_slope(Proximity *self, const Pair *pair, const Gap *gap)
{
    const double *motions = pair->sample ? self->twists + 6 * (pair->sample - 1) * self->joints : self->motions;
    memset(self->row, 0, (size_t)self->n * sizeof(double));
    add_point(self, motions, pair->a, gap->on_a, gap->normal, -1.0);
    add_point(self, motions, pair->b, gap->on_b, gap->normal, 1.0);
    return slope_of(&self->set, self->row);
}

void keep_pair_row(Proximity *self, const Pair *pair, const Gap *gap, Row row)
{
    idx place = keep_row(&self->set, self->row, row);
    if (place < 0)
        return;
    double *note = self->notes + NOTE_COLUMNS * place;
    bool is_in_order = pair->a->number < pair->b->number;
    note[NOTE_A] = (double)(is_in_order ? pair->a : pair->b)->number;
    note[NOTE_B] = (double)(is_in_order ? pair->b : pair->a)->number;
    note[NOTE_SAMPLE] = (double)pair->sample;
    note[NOTE_DISTANCE] = gap->distance;
    memcpy(note + NOTE_ON_A, is_in_order ? gap->on_a : gap->on_b, sizeof gap->on_a);
    memcpy(note + NOTE_ON_B, is_in_order ? gap->on_b : gap->on_a, sizeof gap->on_b);
}

static Row present_row(const Proximity *self, const Pair *pair, const Gap *gap, const Slope *slope)
{
    double margin = pair->margin;
    /* A pair that starts inside its margin may be unable to leave it, like a shoulder above
     * its table. Where the joints hardly change its distance, it only must not touch. */
    if (!pair->cleared && gap->distance <= 0.95 * margin)
        margin = min2(margin, 0.002 + 0.5 * slope->leverage);
    /* With a waiver it comes no nearer, and is pushed back only to where it began. */
    if (pair->waiver)
        margin = min2(margin, max2(*pair->waiver, gap->distance));
    if (apart2(pair->a->drift, pair->b->drift) == 0.0)
        return damper_now(slope, gap->distance, margin, self->time);
    double closing = dot3(gap->normal, pair->a->drift) - dot3(gap->normal, pair->b->drift);
    return damper_for_moving(slope, gap->distance, margin, self->time, closing);
}

/* Without dampers, the value beside the row is the depth inside the margin. */
bool find_row(Proximity *self, const Pair *pair, const Gap *gap, Row *row)
{
    Slope slope = find_slope(self, pair, gap);
    double depth = pair->margin - gap->distance;
    if (!self->dampers)
        *row = (Row){depth, depth, depth, INFINITY, false, true};
    else if (pair->sample)
        *row = damper_ahead(&slope, gap->distance, pair->distance, pair->margin, time_of(self, pair->sample));
    else
        *row = present_row(self, pair, gap, &slope);
    return !self->dampers || (slope.worst < row->least && slope.leverage > 1e-6);
}

void keep_braking(Proximity *self, const Pair *pair)
{
    Row row;
    find_slope(self, pair, &pair->nearest);
    if (turn_into_braking(&self->set, self->row, &row))
        keep_pair_row(self, pair, &pair->nearest, row);
}

/* Rows for the earlier witnesses that still face each other, and the new one joins them. */
void keep_contacts(Proximity *self, const Pair *pair, const Gap *gap, double fit, Memory *memory)
{
    const Rigid *a = pair->a->pose, *b = pair->b->pose;
    Contact *contact = memory->contact;
    double limit2 = SAME_POINT * SAME_POINT;
    Row row;
    int kept = 0;
    for (int c = 0; c < memory->contacts; c++) {
        Gap old = *gap;
        move_point(a, contact[c].on_a, old.on_a);
        move_point(b, contact[c].on_b, old.on_b);
        old.distance = dot3(old.on_b, gap->normal) - dot3(old.on_a, gap->normal);
        bool has_slid = apart2(old.on_a, old.on_b) - old.distance * old.distance > limit2;
        if (has_slid || apart2(old.on_a, gap->on_a) < limit2 || contact[c].fit > 2.0 * fit)
            continue;
        if (find_row(self, pair, &old, &row))
            keep_pair_row(self, pair, &old, row);
        contact[kept++] = contact[c];
    }
    if (kept == CONTACTS)
        memmove(contact, contact + 1, (size_t)--kept * sizeof(Contact));
    move_back(a, gap->on_a, contact[kept].on_a);
    move_back(b, gap->on_b, contact[kept].on_b);
    contact[kept].fit = fit;
    memory->contacts = kept + 1;
}
