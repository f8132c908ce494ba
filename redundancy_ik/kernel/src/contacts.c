/* Turns the answers of distance queries into rows on the joint velocity. */
#include "proximity.h"

/* row += sign * (the Jacobian of `point` on the body, along the normal) */
static void add_point(Proximity *self, const double *motions, idx body, const double *point,
                      const double *normal, double sign)
{
    double moment[3];
    cross(point, normal, moment);
    for (idx joint = self->carrier[body]; joint > 0; joint = self->parent[joint - 1]) {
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
static Slope find_slope(Proximity *self, const double *motions, idx k, const double *on_a,
                        const double *on_b, const double *normal)
{
    Slope slope = {0};
    double *row = self->row, one = 0.0, other = 0.0;
    memset(row, 0, (size_t)self->n * sizeof(double));
    add_point(self, motions, self->first[k], on_a, normal, -1.0);
    add_point(self, motions, self->second[k], on_b, normal, 1.0);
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

/* Keeps `row`, with `least` beside it. */
static void keep_row(Proximity *self, idx k, double least, const double *on_a, const double *on_b,
                     double distance)
{
    idx place = self->count;
    if (place < self->capacity) {
        self->count++;
    } else { /* full: the least urgent row makes room */
        place = 0;
        for (idx row = 1; row < self->capacity; row++)
            place = self->row_lower[row] < self->row_lower[place] ? row : place;
        if (self->row_lower[place] >= least)
            return;
    }
    memcpy(self->rows + place * self->n, self->row, (size_t)self->n * sizeof(double));
    self->row_lower[place] = least;
    double *note = self->notes + 8 * place;
    note[0] = (double)k;
    note[1] = distance;
    memcpy(note + 2, on_a, 3 * sizeof(double));
    memcpy(note + 5, on_b, 3 * sizeof(double));
}

/* A damper's row is  distance rate >= -(distance - margin) / time,  and is left out if the joint
 * bounds alone satisfy it. Otherwise the value beside the row is the depth inside the margin. */
static void add_row(Proximity *self, idx k, const double *on_a, const double *on_b,
                    const double *normal, double distance)
{
    Slope slope = find_slope(self, self->motions, k, on_a, on_b, normal);
    double least = self->margin[k] - distance;
    if (self->dampers) {
        double closing = dot3(normal, self->shape + BODY_COLUMNS * self->first[k] + DRIFT) -
                         dot3(normal, self->shape + BODY_COLUMNS * self->second[k] + DRIFT);
        /* A pair that starts inside its margin may be unable to leave it, like a shoulder above
         * its table. Where the joints hardly change its distance, it only must not touch. */
        if (!self->pair[k].cleared)
            least = min2(self->margin[k], 0.002 + 0.5 * slope.leverage) - distance;
        least = max2(least, min2(0.0, least + slope.nearer));
        least = min2(least / self->time, min2(PUSH_SPEED, PUSH_RATE * slope.leverage)) + max2(closing, 0.0);
        if (slope.worst >= least || slope.leverage < 1e-6)
            return;
    } else if (least <= 0.0) {
        return;
    }
    keep_row(self, k, least, on_a, on_b, distance);
}

/* Rows for the earlier witnesses that still face each other, and the new one joins them. */
static void keep_contacts(Proximity *self, idx k, const double *on_a, const double *on_b,
                          const double *normal)
{
    const Body *a = self->body + self->first[k], *b = self->body + self->second[k];
    Pair *pair = self->pair + k;
    int kept = 0;
    for (int c = 0; c < pair->contacts; c++) {
        double old_a[3], old_b[3], across[3], moved[3];
        to_world(a, pair->contact[c].on_a, old_a);
        to_world(b, pair->contact[c].on_b, old_b);
        for (int i = 0; i < 3; i++) {
            across[i] = old_b[i] - old_a[i];
            moved[i] = old_a[i] - on_a[i];
        }
        double gap = dot3(across, normal), limit2 = SAME_POINT * SAME_POINT;
        if (dot3(across, across) - gap * gap > limit2 || dot3(moved, moved) < limit2)
            continue;
        add_row(self, k, old_a, old_b, normal, gap);
        pair->contact[kept++] = pair->contact[c];
    }
    if (kept == CONTACTS)
        memmove(pair->contact, pair->contact + 1, (size_t)--kept * sizeof(Contact));
    to_body(a, on_a, pair->contact[kept].on_a);
    to_body(b, on_b, pair->contact[kept].on_b);
    pair->contacts = kept + 1;
}

/* A damper sees a distance to first order only, and links move on arcs. So the way to stop must
 * keep half the margin too. At a sample, a change of velocity moves the joints by that change times
 * the sample's time. The row never asks for more than braking gives, so it can always be met. */
static void add_row_ahead(Proximity *self, idx k, idx sample, const double *on_a, const double *on_b,
                          const double *normal, double distance)
{
    Pair *pair = self->pair + k;
    if (pair->is_hit)
        return;
    double kept = min2(0.5 * min2(self->margin[k], pair->distance), pair->distance);
    pair->is_hit = distance < min2(0.0, kept);
    Slope slope = find_slope(self, self->twists + 6 * (sample - 1) * self->joints, k, on_a, on_b, normal);
    double least = slope.rate - (distance - slope.nearer - kept) / time_of(self, sample);
    least = min2(least, slope.braked);
    if (slope.worst < least && slope.leverage > 1e-6)
        keep_row(self, k + sample * self->pairs, least, on_a, on_b, distance);
}

static void remember(Plane *plane, const Body *a, const Body *b, const double *normal, double distance)
{
    plane->distance = distance;
    inward(a->r, normal, plane->normal);
    relative(a, b, plane->r, plane->center);
}

PyObject *proximity_record(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    Proximity *self = (Proximity *)object;
    if (count != 3)
        return PyErr_Format(PyExc_TypeError, "record takes a pair, a distance and a point");
    idx k = PyLong_AsSsize_t(args[0]);
    double distance = PyErr_Occurred() ? 0.0 : PyFloat_AsDouble(args[1]);
    if (PyErr_Occurred())
        return NULL;
    if (k < 0 || k >= (1 + self->samples) * self->pairs)
        return PyErr_Format(PyExc_ValueError, "pair out of range");
    double on_a[3], on_b[3], normal[3] = {self->normal[0], self->normal[1], self->normal[2]};
    bool usable = read_numbers(args[2], on_a, 3, VECTOR, HUGE_INPUT) &&
                  fabs(distance) < HUGE_INPUT && fabs(dot3(normal, normal) - 1.0) < 1e-3;
    idx sample = k / self->pairs;
    k %= self->pairs;
    const Body *a = self->body + place_of(self, self->first[k], sample);
    const Body *b = self->body + place_of(self, self->second[k], sample);
    Pair *pair = self->pair + k;
    if (!usable) { /* take the bodies to touch between their centres */
        for (int i = 0; i < 3; i++) {
            on_a[i] = 0.5 * (a->center[i] + b->center[i]);
            normal[i] = b->center[i] - a->center[i] + (i == 2) * 1e-9;
        }
        double inverse = 1.0 / sqrt(dot3(normal, normal));
        for (int i = 0; i < 3; i++)
            normal[i] *= inverse;
        distance = 0.0;
    }
    for (int i = 0; i < 3; i++)
        on_b[i] = on_a[i] + distance * normal[i];
    if (sample && !pair->ahead && !(pair->ahead = arena_take(&self->owner.arena, MAX_SAMPLES, sizeof(Plane))))
        return PyErr_NoMemory();
    Plane *plane = sample ? pair->ahead + sample - 1 : &pair->plane;
    remember(plane, a, b, normal, distance);
    plane->known = usable;
    if (sample) {
        add_row_ahead(self, k, sample, on_a, on_b, normal, distance);
    } else {
        pair->distance = distance;
        pair->cleared |= distance > 0.95 * self->margin[k];
        add_row(self, k, on_a, on_b, normal, distance);
        if (self->dampers)
            keep_contacts(self, k, on_a, on_b, normal);
    }
    return PyLong_FromSsize_t(self->count);
}
