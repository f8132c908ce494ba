/* Finds the pieces of two bodies that are near each other, going down their trees only as far as
 * it matters. A hull is a cautious stand-in for the pieces in it, and an exact one wherever its
 * nearest point lies on one of them. */
#include "proximity.h"

#define VERTICES 100 /* that double the time of a distance */
#define WAYS 4 /* places where a memory may be */

static uint64_t mixed(uint64_t key, uint64_t value)
{
    key = (key ^ value) * 0x9e3779b97f4a7c15u;
    return key ^ key >> 29;
}

static uint64_t key_of(uint64_t key, const Body *body, const Convex *set)
{
    uint64_t place = (uint64_t)body->number << 32 | (uint64_t)(set - body->shape->tree);
    return mixed(mixed(key, body->shape->serial), place);
}

/* The memory with this key, or else the stalest of its places. */
static Memory *recall(const Proximity *self, uint64_t key)
{
    Memory *stalest = NULL;
    for (uint64_t way = 0; way < WAYS; way++) {
        Memory *memory = self->memory + ((key + way) & (MEMORIES - 1));
        if (memory->key == key)
            return memory;
        stalest = stalest && stalest->step <= memory->step ? stalest : memory;
    }
    return stalest;
}

/* How far a point lies beyond a's origin, along a normal. */
static double height(Placed a, const double *point, const double *normal)
{
    return dot3(normal, point) - dot3(normal, a.pose->p);
}

static bool is_hollow_at(Proximity *self, Placed placed, const double *point, double fit)
{
    double local[3];
    self->effort += placed.set->child ? 2 : 0;
    move_back(placed.pose, point, local);
    return !convex_touches(placed.set, local, fit);
}

static double visit(Proximity *self, Pair *pair, Placed a, Placed b);

/* Visits both halves of one side, the nearer to `toward` first. */
static double split(Proximity *self, Pair *pair, Placed a, Placed b, bool is_a, const double *toward)
{
    Placed *side = is_a ? &a : &b;
    const Convex *child = side->set->child;
    double local[3];
    move_back(side->pose, toward, local);
    int first = apart2(child[1].center, local) < apart2(child[0].center, local);
    side->set = child + first;
    double distance = visit(self, pair, a, b);
    side->set = child + !first;
    return min2(distance, visit(self, pair, a, b));
}

/* Gives two pieces their rows. Returns a lower bound on their distance. Two cheap bounds are tried
 * first: their spheres, and the last separating plane less the motion since. */
static double visit(Proximity *self, Pair *pair, Placed a, Placed b)
{
    double center_a[3], center_b[3], in_b[3];
    move_point(a.pose, a.set->center, center_a);
    move_point(b.pose, b.set->center, center_b);
    double bound = sqrt(apart2(center_a, center_b)) - a.set->radius - b.set->radius;
    if (!(bound <= pair->near) || pair->nearest.distance < 0.0)
        return bound;
    uint64_t key = key_of(key_of((uint64_t)pair->sample << 56 | self->epoch, pair->a, a.set), pair->b, b.set) | (uint64_t)1 << 63;
    Memory *memory = recall(self, key);
    Gap gap;
    if (memory->key == key) {
        outward(a.pose->r, memory->in_a, gap.normal);
        inward(b.pose->r, gap.normal, in_b);
        bound = memory->offset + height(a, center_b, gap.normal) - b.set->radius * sqrt(apart2(in_b, memory->in_b));
        direction_between((double[3]){0.0}, gap.normal, gap.normal);
    } else {
        direction_between(center_a, center_b, gap.normal);
    }
    int contacts = memory->key == key && memory->step + 1 == self->step ? memory->contacts : 0;
    memory->key = key;
    memory->step = self->step;
    memory->contacts = 0;
    if (bound > pair->near)
        return bound;

    self->effort += 1 + (a.set->count + b.set->count) / VERTICES;
    bool are_leaves = !a.set->child && !b.set->child;
    bool is_apart = pair->is_rough ? convex_gap_within(a, b, pair->near, ROUGH, &gap) : convex_gap(a, b, pair->near + 0.5 * STRIDE, &gap);
    if (!is_apart && are_leaves)
        convex_overlap(a, b, &gap);
    inward(a.pose->r, gap.normal, memory->in_a);
    inward(b.pose->r, gap.normal, memory->in_b);
    memory->offset = gap.distance - height(a, center_b, gap.normal);
    if (!(gap.distance <= pair->near))
        return gap.distance;
    if (!are_leaves && gap.distance <= 0.0) {
        bool is_a = a.set->child && (!b.set->child || a.set->radius >= b.set->radius);
        return split(self, pair, a, b, is_a, is_a ? center_b : center_a);
    }

    Row row;
    bool binds = pair->is_query || find_row(self, pair, &gap, &row);
    double fit = are_leaves ? 0.0 : INFINITY;
    bool matters = pair->is_rough ? gap.distance < pair->margin + FIT : binds;
    if (!are_leaves && (matters || (!pair->sample && gap.distance < pair->margin))) {
        fit = max2(FIT, 0.25 * (gap.distance - pair->margin));
        if (is_hollow_at(self, a, gap.on_a, fit))
            return split(self, pair, a, b, true, gap.on_b);
        if (is_hollow_at(self, b, gap.on_b, fit))
            return split(self, pair, a, b, false, gap.on_a);
    }
    if (self->dampers && !pair->sample) {
        if (binds)
            keep_pair_row(self, pair, &gap, row);
        memory->contacts = contacts;
        keep_contacts(self, pair, &gap, fit, memory);
    } else if (binds || gap.distance < 0.0) {
        pair->nearest = gap;
        pair->near = gap.distance;
    }
    return gap.distance;
}

/* A damper acts on every piece that is near. Otherwise only the nearest gets a row. */
static double visit_at(Proximity *self, Pair *pair, idx sample)
{
    Row row;
    pair->sample = sample;
    pair->nearest.distance = INFINITY;
    double distance = visit(self, pair, (Placed){pair->a->shape->tree, pose_at(pair->a, sample)},
                            (Placed){pair->b->shape->tree, pose_at(pair->b, sample)});
    if (pair->nearest.distance < INFINITY && find_row(self, pair, &pair->nearest, &row))
        keep_pair_row(self, pair, &pair->nearest, row);
    return distance;
}

static double query(Proximity *self, Pair pair, idx sample)
{
    pair.sample = 1 + MAX_SAMPLES + sample; /* a number of its own leaves the rows' memories alone */
    pair.is_query = true;
    pair.nearest.distance = INFINITY;
    return visit(self, &pair, (Placed){pair.a->shape->tree, pose_at(pair.a, sample)},
                 (Placed){pair.b->shape->tree, pose_at(pair.b, sample)});
}

double distance_at(Proximity *self, const Body *a, const Body *b, idx sample, double near)
{
    return query(self, (Pair){.a = a, .b = b, .margin = near, .near = near}, sample);
}

double distance_within(Proximity *self, const Body *a, const Body *b, idx sample, double margin, double near)
{
    return query(self, (Pair){.a = a, .b = b, .margin = margin, .near = near, .is_rough = true}, sample);
}

double relative_speed(const Body *a, const Body *b)
{
    double w[3], v[3];
    for (int i = 0; i < 3; i++)
        w[i] = b->w[i] - a->w[i];
    cross(w, b->center, v);
    for (int i = 0; i < 3; i++)
        v[i] += b->v[i] - a->v[i];
    return sqrt(dot3(v, v)) + b->shape->tree->radius * sqrt(dot3(w, w));
}

static double *waiver_of(const Proximity *self, const Body *a, const Body *b)
{
    const Body *later = a->number > b->number ? a : b, *earlier = later == a ? b : a;
    return self->waivers ? self->waivers + later->number * self->own + earlier->number : NULL;
}

/* A pair that may touch gets a waiver, for when it no longer may. */
static bool may_touch(Proximity *self, const Body *a, const Body *b)
{
    if (!self->allowed)
        return false;
    const Body *later = a->number > b->number ? a : b, *earlier = later == a ? b : a;
    const double *row = self->allowed + later->number * (self->own + 1);
    idx slot = later->number - self->own;
    if (row[earlier->number] == 0.0 || (slot >= 0 && row[self->own] != self->obstacles[BODY_COLUMNS * slot + BIRTH]))
        return false;
    if (self->waivers)
        *waiver_of(self, a, b) = UNMEASURED;
    return true;
}

static bool check_pair(Proximity *self, const Body *one, const Body *other, double margin, bool *cleared)
{
    double radii[] = {one->shape->tree->radius, other->shape->tree->radius};
    double doubt = self->time * self->surge + self->deviation;
    double reach = radii[0] + radii[1] + margin + one->travel + other->travel + doubt;
    double *waiver = waiver_of(self, one, other);
    if (apart2(one->center, other->center) > reach * reach) {
        *cleared = true;
        if (waiver)
            *waiver = NO_WAIVER;
        return true;
    }
    const Body *a = radii[0] >= radii[1] ? one : other, *b = a == one ? other : one;
    Pair pair = {.a = a, .b = b, .margin = margin, .cleared = *cleared, .waiver = waiver};
    pair.near = margin + self->time * relative_speed(a, b) + doubt;
    pair.distance = visit_at(self, &pair, 0);
    *cleared |= pair.distance > 0.95 * margin;
    if (waiver && pair.distance > margin)
        *waiver = NO_WAIVER;
    else if (waiver && *waiver == UNMEASURED) /* with some slack, so that noise pushes nothing */
        *waiver = pair.distance - (pair.distance > 0.0 ? min2(FIT, 0.5 * pair.distance) : FIT);
    for (idx sample = 1; sample <= self->samples; sample++) {
        pair.near = KEPT_AHEAD * margin + min2(time_of(self, sample) * self->surge + self->deviation, 0.5 * STRIDE);
        if (pair.distance - moved_by(a, sample) - moved_by(b, sample) > pair.near)
            continue;
        visit_at(self, &pair, sample);
        if (pair.nearest.distance < 0.0) { /* later samples say nothing */
            if (pair.distance > 0.0)
                keep_braking(self, &pair);
            break;
        }
    }
    return true;
}

bool each_pair(Proximity *self, bool check(Proximity *, const Body *, const Body *, double, bool *))
{
    for (idx k = 0; k < self->pairs; k++) {
        const Body *a = self->body + self->first[k], *b = self->body + self->second[k];
        if (!may_touch(self, a, b) && !check(self, a, b, self->margins[k], self->cleared + k))
            return false;
    }
    Body obstacle;
    for (idx slot = 0; slot < self->slots && slot < PyList_GET_SIZE(self->obstacle_shapes); slot++) {
        PyObject *shape = PyList_GET_ITEM(self->obstacle_shapes, slot);
        if (!Py_IS_TYPE(shape, &ShapeType))
            continue;
        const double *row = self->obstacles + BODY_COLUMNS * slot;
        bool *cleared = self->cleared + self->pairs + slot * self->exposed;
        if (self->births[slot] != row[BIRTH])
            memset(cleared, 0, (size_t)self->exposed * sizeof(bool));
        self->births[slot] = row[BIRTH];
        obstacle.shape = (Shape *)shape;
        obstacle.number = self->own + slot;
        obstacle.carrier = 0;
        place_body(self, &obstacle, row);
        for (idx k = 0; k < self->exposed; k++) {
            const Body *body = self->body + self->outer[k];
            if (!may_touch(self, &obstacle, body) && !check(self, &obstacle, body, self->margin, cleared + k))
                return false;
        }
    }
    return true;
}

static void set_time(Proximity *self, double dt)
{
    const Motion *motion = &self->set.motion;
    double surge = 0.0, deviation = 0.0;
    for (idx j = 0; j < self->n; j++) {
        surge = max2(surge, 2.0 * self->change[j]);
        deviation += max2(fabs(motion->deviations[j]), fabs(motion->deviations[self->n + j]));
    }
    self->time = damper_time(motion, self->reaction, dt);
    self->surge = self->reach * surge;
    self->deviation = self->reach * deviation;
}

PyObject *proximity_update(PyObject *object, PyObject *period)
{
    Proximity *self = (Proximity *)object;
    double dt;
    if (!read_period(period, &dt))
        return NULL;
    if (self->dampers)
        set_time(self, dt);
    open_rows(&self->set);
    self->step++;
    place_robot(self);
    each_pair(self, check_pair);
    close_rows(&self->set);
    return PyLong_FromSsize_t(self->set.count);
}
