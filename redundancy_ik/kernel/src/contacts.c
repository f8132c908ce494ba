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

/* What a distance's gradient makes of the joints' state. */
typedef struct {
    double leverage; /* m/rad, summed over the joints */
    double rate;     /* under the last command */
    double braked;   /* under a step of braking */
    double worst;    /* the lowest rate that the joint bounds allow */
    double nearer;   /* by how much the robot's deviations may shorten the distance */
} Slope;

/* Writes the gradient of the pair's distance to `row`. */
static Slope find_slope(Proximity *self, const Pair *pair, const Gap *gap)
{
    const double *motions = pair->sample ? self->twists + 6 * (pair->sample - 1) * self->joints : self->motions;
    Slope slope = {0};
    double *row = self->row, one = 0.0, other = 0.0;
    memset(row, 0, (size_t)self->n * sizeof(double));
    add_point(self, motions, pair->a, gap->on_a, gap->normal, -1.0);
    add_point(self, motions, pair->b, gap->on_b, gap->normal, 1.0);
    for (idx j = 0; j < self->n; j++) {
        slope.leverage += fabs(row[j]);
        slope.rate += row[j] * self->motion.heading[j];
        slope.braked += row[j] * self->motion.braking[j];
        slope.worst += row[j] * (row[j] > 0.0 ? self->lower[j] : self->upper[j]);
        one += row[j] * self->motion.deviations[j];
        other += row[j] * self->motion.deviations[self->n + j];
    }
    slope.nearer = max2(0.0, -min2(one, other));
    return slope;
}

void keep_row(Proximity *self, const Pair *pair, const Gap *gap, Row row)
{
    idx place = self->count;
    if (place < self->capacity) {
        self->count++;
    } else { /* full: the least urgent row makes room */
        place = 0;
        for (idx other = 1; other < self->capacity; other++)
            place = self->urgency[other] < self->urgency[place] ? other : place;
        if (self->urgency[place] >= row.urgency)
            return;
    }
    memcpy(self->rows + place * self->n, self->row, (size_t)self->n * sizeof(double));
    self->row_lower[place] = row.least;
    self->urgency[place] = row.urgency;
    double *note = self->notes + NOTE_COLUMNS * place;
    bool is_in_order = pair->a->number < pair->b->number;
    note[NOTE_A] = (double)(is_in_order ? pair->a : pair->b)->number;
    note[NOTE_B] = (double)(is_in_order ? pair->b : pair->a)->number;
    note[NOTE_SAMPLE] = (double)pair->sample;
    note[NOTE_DISTANCE] = gap->distance;
    memcpy(note + NOTE_ON_A, is_in_order ? gap->on_a : gap->on_b, sizeof gap->on_a);
    memcpy(note + NOTE_ON_B, is_in_order ? gap->on_b : gap->on_a, sizeof gap->on_b);
}

/* A damper:  distance rate >= -(distance - margin) / time. */
static double least_now(const Proximity *self, const Pair *pair, const Gap *gap, const Slope *slope)
{
    double closing = dot3(gap->normal, pair->a->drift) - dot3(gap->normal, pair->b->drift);
    double margin = pair->margin;
    /* A pair that starts inside its margin may be unable to leave it, like a shoulder above
     * its table. Where the joints hardly change its distance, it only must not touch. */
    if (!pair->cleared && gap->distance <= 0.95 * margin)
        margin = min2(margin, 0.002 + 0.5 * slope->leverage);
    double depth = margin - gap->distance;
    depth = max2(depth, min2(0.0, depth + slope->nearer));
    return min2(depth / self->time, min2(PUSH_SPEED, PUSH_RATE * slope->leverage)) + max2(closing, 0.0);
}

/* A damper sees a distance to first order only, and links move on arcs. So the braking trajectory must
 * keep half the margin too. At a sample, a change of velocity moves the joints by that change times
 * the sample's time. The row never asks for more than braking gives, so it can always be met. */
static double least_ahead(const Proximity *self, const Pair *pair, const Gap *gap, const Slope *slope)
{
    double kept = min2(0.5 * min2(pair->margin, pair->distance), pair->distance);
    return min2(slope->rate - (gap->distance - slope->nearer - kept) / time_of(self, pair->sample), slope->braked);
}

/* Without dampers, the value beside the row is the depth inside the margin. */
bool find_row(Proximity *self, const Pair *pair, const Gap *gap, Row *row)
{
    Slope slope = find_slope(self, pair, gap);
    row->least = !self->dampers ? pair->margin - gap->distance
                                : (pair->sample ? least_ahead : least_now)(self, pair, gap, &slope);
    row->urgency = row->least - slope.rate;
    return !self->dampers || (slope.worst < row->least && slope.leverage > 1e-6);
}

/* Once the braking trajectory runs into something, the shortest way out may lead on through it. So the
 * joints between the two bodies also have to brake. */
void keep_braking(Proximity *self, const Pair *pair)
{
    const Motion *motion = &self->motion;
    double speed2 = 0.0, least = 0.0;
    find_slope(self, pair, &pair->nearest);
    for (idx j = 0; j < self->n; j++) {
        self->row[j] = fabs(self->row[j]) > 1e-9 ? -motion->heading[j] : 0.0;
        speed2 += self->row[j] * self->row[j];
    }
    for (idx j = 0; j < self->n && speed2 > 0.0; j++) {
        self->row[j] /= sqrt(speed2);
        least += self->row[j] * motion->braking[j];
    }
    if (speed2 > 0.0)
        keep_row(self, pair, &pair->nearest, (Row){least, least + sqrt(speed2)});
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
            keep_row(self, pair, &old, row);
        contact[kept++] = contact[c];
    }
    if (kept == CONTACTS)
        memmove(contact, contact + 1, (size_t)--kept * sizeof(Contact));
    move_back(a, gap->on_a, contact[kept].on_a);
    move_back(b, gap->on_b, contact[kept].on_b);
    contact[kept].fit = fit;
    memory->contacts = kept + 1;
}
