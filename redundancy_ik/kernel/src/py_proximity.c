/* Proximity: picks the pairs of bodies that are worth a distance query, and turns the answers
 * into rows on the joint velocity. The queries themselves are Coal's; see
 * constraints/proximity.py for the whole step. */
#include "binding.h"

#include <math.h>
#include <string.h>

#define CONTACTS 6       /* witness points kept for a pair, so that flat faces do not rock */
#define SAME_POINT 0.01  /* m: nearer witnesses are one, and one that slid this far is stale */
#define MIN_STOP 0.1     /* s: the least time that a damper allows for stopping */
#define PUSH_SPEED 0.1   /* m/s: the fastest that a pair inside its margin is moved apart */
#define LOOK_AHEAD 1.5   /* of the time for stopping */
#define PUSH_RATE 0.25   /* rad/s: the most that this may ask of the joints */

/* Columns of the `bodies` array. The placement is on the body's joint, with the rotation by rows.
 * `drift` is an obstacle's own velocity. */
enum { ROTATION = 0, ORIGIN = 9, CENTER = 12, RADIUS = 15, DRIFT = 16, BODY_COLUMNS = 19 };

typedef struct {
    double r[9], center[3]; /* in the world */
    double v[3], w[3];      /* spatial velocity under the last command, at the origin */
    bool queried;
} Body;

typedef struct {
    double on_a[3], on_b[3]; /* each from its body's centre, in that body's axes */
} Contact;

typedef struct {
    /* At the last query, in a's axes: the normal, and b's rotation and centre. */
    double distance, normal[3], r[9], center[3];
    bool known;
    bool cleared; /* whether it has ever been outside its margin */
    int contacts;
    Contact contact[CONTACTS];
} Pair;

typedef struct {
    Owner owner;
    idx joints, n, bodies, pairs, capacity, count;
    idx *parent, *column, *carrier, *first, *second; /* joint 0 is the world */
    const double *placements, *motions, *factor, *shape, *margin, *normal;
    const double *velocity, *acceleration, *lower, *upper;
    double *poses, *rows, *row_lower, *notes;
    double reaction, surge, time, *twist, *row;
    bool dampers;
    Body *body; /* now, and then as they will be: the rows of `poses` */
    Pair *pair;
} Proximity;

static double dot3(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static void cross(const double *a, const double *b, double *to)
{
    for (int i = 0; i < 3; i++)
        to[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static void outward(const double *r, const double *v, double *to) /* R v */
{
    for (int i = 0; i < 3; i++)
        to[i] = dot3(r + 3 * i, v);
}

static void inward(const double *r, const double *v, double *to) /* R^T v */
{
    for (int i = 0; i < 3; i++)
        to[i] = r[i] * v[0] + r[3 + i] * v[1] + r[6 + i] * v[2];
}

static void to_body(const Body *body, const double *point, double *to)
{
    const double *c = body->center;
    inward(body->r, (double[]){point[0] - c[0], point[1] - c[1], point[2] - c[2]}, to);
}

static void to_world(const Body *body, const double *local, double *to)
{
    outward(body->r, local, to);
    for (int i = 0; i < 3; i++)
        to[i] += body->center[i];
}

static void relative(const Body *a, const Body *b, double *r, double *center)
{
    for (int i = 0; i < 3; i++)
        inward(a->r, (double[]){b->r[i], b->r[3 + i], b->r[6 + i]}, r + 3 * i);
    to_body(a, b->center, center);
}

static PyObject *proximity_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tree", "bodies", "pairs", "normal", "state", "out", "dampers",
                            "reaction_time", "surge", NULL};
    PyObject *placements, *motions, *parents, *columns, *factors, *carriers, *shapes, *poses;
    PyObject *first, *second, *margins, *normal, *velocity, *acceleration, *lower, *upper;
    PyObject *rows, *row_lower, *notes;
    double reaction, surge;
    int dampers;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)(OOO)(OOO)O(OOOO)(OOO)pdd", names,
                                     &placements, &motions, &parents, &columns, &factors, &carriers,
                                     &shapes, &poses, &first, &second, &margins, &normal, &velocity,
                                     &acceleration, &lower, &upper, &rows, &row_lower, &notes,
                                     &dampers, &reaction, &surge))
        return NULL;
    Proximity *self = (Proximity *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->dampers = dampers;
    self->reaction = reaction;
    self->surge = surge;
    self->motions = hold(held, motions, "motions", ANY, 6, false);
    idx joints = self->joints = held_length(held, 0);
    self->placements = hold(held, placements, "placements", joints + 1, 12, false);
    self->factor = hold(held, factors, "factors", joints, VECTOR, false);
    self->shape = hold(held, shapes, "bodies", ANY, BODY_COLUMNS, false);
    self->bodies = held_length(held, 0);
    self->poses = hold(held, poses, "poses", 2 * self->bodies, 12, true);
    self->margin = hold(held, margins, "margins", ANY, VECTOR, false);
    self->pairs = held_length(held, 0);
    self->normal = hold(held, normal, "normal", 3, VECTOR, false);
    self->rows = hold(held, rows, "rows", ANY, ANY, true);
    self->capacity = held_length(held, 0);
    idx n = self->n = held_length(held, 1), counts[5] = {0};
    self->row_lower = hold(held, row_lower, "row_lower", self->capacity, VECTOR, true);
    self->notes = hold(held, notes, "notes", self->capacity, 8, true);
    self->velocity = hold(held, velocity, "velocity", n, VECTOR, false);
    self->acceleration = hold(held, acceleration, "acceleration", n, VECTOR, false);
    self->lower = hold(held, lower, "lower", n, VECTOR, false);
    self->upper = hold(held, upper, "upper", n, VECTOR, false);
    if (!(self->parent = read_indices(parents, "parents", joints + 1, arena, counts)) ||
        !(self->column = read_indices(columns, "columns", n, arena, counts + 1)) ||
        !(self->carrier = read_indices(carriers, "carriers", joints + 1, arena, counts + 2)) ||
        !(self->first = read_indices(first, "first", self->bodies, arena, counts + 3)) ||
        !(self->second = read_indices(second, "second", self->bodies, arena, counts + 4)))
        return owner_result(self, false);
    bool ok = counts[0] == joints && counts[1] == joints && counts[2] == self->bodies &&
              counts[3] == self->pairs && counts[4] == self->pairs && self->capacity > 0;
    for (idx j = 0; ok && j < joints; j++)
        ok = self->parent[j] <= j;
    if (!ok) {
        PyErr_SetString(PyExc_ValueError, "lengths disagree, or a joint comes before its parent");
        return owner_result(self, false);
    }
    self->body = arena_take(arena, 2 * self->bodies, sizeof(Body));
    self->pair = arena_take(arena, self->pairs, sizeof(Pair));
    self->twist = arena_take(arena, 6 * (joints + 1), sizeof(double));
    self->row = arena_take(arena, n, sizeof(double));
    return owner_result(self, true);
}

static void place_bodies(Proximity *self)
{
    for (idx j = 0; j < self->joints; j++) {
        double rate = self->factor[j] * self->velocity[self->column[j]];
        for (int i = 0; i < 6; i++)
            self->twist[6 * (j + 1) + i] =
                self->twist[6 * self->parent[j] + i] + rate * self->motions[6 * j + i];
    }
    for (idx k = 0; k < self->bodies; k++) {
        Body *body = self->body + k;
        const double *shape = self->shape + BODY_COLUMNS * k;
        const double *joint = self->placements + 12 * self->carrier[k]; /* rotation by columns */
        const double *twist = self->twist + 6 * self->carrier[k];
        double *origin = self->poses + 12 * k + 9;
        for (int i = 0; i < 3; i++)
            inward(shape + ROTATION, (double[]){joint[i], joint[3 + i], joint[6 + i]}, body->r + 3 * i);
        memcpy(self->poses + 12 * k, body->r, sizeof body->r);
        inward(joint, shape + ORIGIN, origin);
        outward(body->r, shape + CENTER, body->center);
        for (int i = 0; i < 3; i++) {
            body->center[i] += origin[i] += joint[9 + i];
            body->v[i] = twist[i] + shape[DRIFT + i];
            body->w[i] = twist[3 + i];
        }
        body->queried = self->body[self->bodies + k].queried = false;
    }
}

/* Where the body will be if it keeps its twist. */
static void predict(Proximity *self, idx k)
{
    const Body *now = self->body + k;
    Body *later = self->body + self->bodies + k;
    double time = LOOK_AHEAD * self->time, rate = sqrt(dot3(now->w, now->w)) + 1e-12;
    double angle = min2(rate * time, 1.0), sine = sin(angle) / rate, versine = (1.0 - cos(angle)) / (rate * rate);
    double *pose = self->poses + 12 * (self->bodies + k), once[3], twice[3];
    for (int j = 0; j < 3; j++) {
        double column[3] = {now->r[j], now->r[3 + j], now->r[6 + j]};
        cross(now->w, column, once);
        cross(now->w, once, twice);
        for (int i = 0; i < 3; i++)
            pose[3 * i + j] = later->r[3 * i + j] = column[i] + sine * once[i] + versine * twice[i];
    }
    cross(now->w, now->center, once);
    outward(later->r, self->shape + BODY_COLUMNS * k + CENTER, twice);
    for (int i = 0; i < 3; i++) {
        later->center[i] = now->center[i] + angle / rate * (now->v[i] + once[i]);
        pose[9 + i] = later->center[i] - twice[i];
    }
}

/* Whether the pair turns so fast that its nearest points may soon be quite others: the far end of
 * a link that swings flat onto a table, say. */
static bool swings(const Proximity *self, idx k)
{
    const double *a = self->body[self->first[k]].w, *b = self->body[self->second[k]].w;
    double w[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]};
    double arc = self->shape[BODY_COLUMNS * self->second[k] + RADIUS] * self->time;
    return self->dampers && arc * arc * dot3(w, w) > SAME_POINT * SAME_POINT;
}

/* Whether the pair could be near enough to need a row. Two bounds on its distance are tried:
 * the bounding spheres, and the last query's separating plane less the motion since. */
static bool may_matter(const Proximity *self, idx k, double dt)
{
    const Body *a = self->body + self->first[k], *b = self->body + self->second[k];
    double radius_a = self->shape[BODY_COLUMNS * self->first[k] + RADIUS];
    double radius_b = self->shape[BODY_COLUMNS * self->second[k] + RADIUS];
    double near = self->margin[k], apart[3], w[3], v[3];
    for (int i = 0; i < 3; i++) {
        apart[i] = b->center[i] - a->center[i];
        w[i] = b->w[i] - a->w[i];
    }
    if (self->dampers) {
        cross(w, b->center, v);
        for (int i = 0; i < 3; i++)
            v[i] += b->v[i] - a->v[i];
        near += self->time * (sqrt(dot3(v, v)) + radius_b * sqrt(dot3(w, w)) + self->surge * dt);
    }
    double spheres = near + radius_a + radius_b;
    if (dot3(apart, apart) > spheres * spheres)
        return false;
    const Pair *pair = self->pair + k;
    if (!pair->known)
        return true;
    double r[9], center[3], turned2 = 0.0;
    relative(a, b, r, center);
    for (int i = 0; i < 3; i++) {
        double change = dot3(pair->normal, r + 3 * i) - dot3(pair->normal, pair->r + 3 * i);
        turned2 += change * change;
    }
    double slid = dot3(pair->normal, center) - dot3(pair->normal, pair->center);
    return !(pair->distance + slid - radius_b * sqrt(turned2) > near);
}

static bool append(PyObject *list, PyObject *item)
{
    bool ok = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return ok;
}

static PyObject *proximity_select(PyObject *object, PyObject *period)
{
    Proximity *self = (Proximity *)object;
    double dt, stop = MIN_STOP;
    if (!read_period(period, &dt))
        return NULL;
    /* With this time constant all joints can slow down together as fast as any damper asks. */
    for (idx j = 0; j < self->n; j++)
        stop = max2(stop, fabs(self->velocity[j]) / self->acceleration[j]);
    self->time = self->reaction + dt + stop;
    self->count = 0;
    place_bodies(self);

    PyObject *bodies = PyList_New(0), *pairs = PyList_New(0);
    bool ok = bodies && pairs;
    for (idx k = 0; ok && k < self->pairs; k++) {
        if (!may_matter(self, k, dt)) {
            self->pair[k].contacts = 0;
            self->pair[k].cleared = true;
            continue;
        }
        /* A query ahead in time has the indices after those of the present. */
        for (int ahead = 0; ok && ahead <= swings(self, k); ahead++) {
            idx ends[] = {self->first[k] + ahead * self->bodies, self->second[k] + ahead * self->bodies};
            ok = append(pairs, Py_BuildValue("nnn", k + ahead * self->pairs, ends[0], ends[1]));
            for (int i = 0; ok && i < 2; i++) {
                if (self->body[ends[i]].queried)
                    continue;
                if (ahead)
                    predict(self, ends[i] - self->bodies);
                self->body[ends[i]].queried = true;
                ok = append(bodies, PyLong_FromSsize_t(ends[i]));
            }
        }
    }
    PyObject *result = ok ? PyTuple_Pack(2, bodies, pairs) : NULL;
    Py_XDECREF(bodies);
    Py_XDECREF(pairs);
    return result;
}

/* row += sign * (the Jacobian of `point` on the body, along the normal) */
static void add_point(Proximity *self, idx body, const double *point, const double *normal, double sign)
{
    double moment[3];
    cross(point, normal, moment);
    for (idx joint = self->carrier[body]; joint > 0; joint = self->parent[joint - 1]) {
        const double *motion = self->motions + 6 * (joint - 1);
        self->row[self->column[joint - 1]] +=
            sign * self->factor[joint - 1] * (dot3(motion, normal) + dot3(motion + 3, moment));
    }
}

/* A damper's row is  distance rate >= -(distance - margin) / time,  and is left out if the joint
 * bounds alone satisfy it. Otherwise the value beside the row is the depth inside the margin. */
static void add_row(Proximity *self, idx k, const double *on_a, const double *on_b,
                    const double *normal, double distance)
{
    idx a = self->first[k], b = self->second[k];
    memset(self->row, 0, (size_t)self->n * sizeof(double));
    add_point(self, a, on_a, normal, -1.0);
    add_point(self, b, on_b, normal, 1.0);
    double least = self->margin[k] - distance;
    if (self->dampers) {
        double leverage = 0.0, worst = 0.0;
        for (idx j = 0; j < self->n; j++) {
            leverage += fabs(self->row[j]);
            worst += self->row[j] * (self->row[j] > 0.0 ? self->lower[j] : self->upper[j]);
        }
        double closing = dot3(normal, self->shape + BODY_COLUMNS * a + DRIFT) -
                         dot3(normal, self->shape + BODY_COLUMNS * b + DRIFT);
        /* A pair that starts inside its margin may be unable to leave it, like a shoulder above
         * its table. Where the joints hardly change its distance, it only must not touch. */
        if (!self->pair[k].cleared)
            least = min2(self->margin[k], 0.002 + 0.5 * leverage) - distance;
        least = min2(least / self->time, min2(PUSH_SPEED, PUSH_RATE * leverage)) + max2(closing, 0.0);
        if (worst >= least || leverage < 1e-6)
            return;
    } else if (least <= 0.0) {
        return;
    }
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

/* A row for the points that will be nearest, from where they are now. */
static void add_row_ahead(Proximity *self, idx k, double *on_a, double *normal, double distance)
{
    const Body *a = self->body + self->first[k], *b = self->body + self->second[k];
    double on_b[3], local[3];
    for (int i = 0; i < 3; i++)
        on_b[i] = on_a[i] + distance * normal[i];
    to_body(a + self->bodies, on_a, local);
    to_world(a, local, on_a);
    to_body(b + self->bodies, on_b, local);
    to_world(b, local, on_b);
    inward(a[self->bodies].r, normal, local);
    outward(a->r, local, normal);
    double gap = dot3(normal, on_b) - dot3(normal, on_a);
    if (gap > self->pair[k].distance) /* else that normal does not separate the pair yet */
        add_row(self, k, on_a, on_b, normal, gap);
}

static PyObject *proximity_record(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    Proximity *self = (Proximity *)object;
    if (count != 3)
        return PyErr_Format(PyExc_TypeError, "record takes a pair, a distance and a point");
    idx k = PyLong_AsSsize_t(args[0]);
    double distance = PyErr_Occurred() ? 0.0 : PyFloat_AsDouble(args[1]);
    if (PyErr_Occurred())
        return NULL;
    if (k < 0 || k >= 2 * self->pairs)
        return PyErr_Format(PyExc_ValueError, "pair out of range");
    double on_a[3], on_b[3], normal[3] = {self->normal[0], self->normal[1], self->normal[2]};
    bool usable = read_numbers(args[2], on_a, 3, VECTOR, HUGE_INPUT) &&
                  fabs(distance) < HUGE_INPUT && fabs(dot3(normal, normal) - 1.0) < 1e-3;
    if (k >= self->pairs) {
        if (usable && distance < self->margin[k - self->pairs])
            add_row_ahead(self, k - self->pairs, on_a, normal, distance);
        return PyLong_FromSsize_t(self->count);
    }
    const Body *a = self->body + self->first[k], *b = self->body + self->second[k];
    Pair *pair = self->pair + k;
    pair->known = usable;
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
    pair->distance = distance;
    pair->cleared |= distance > 0.95 * self->margin[k];
    inward(a->r, normal, pair->normal);
    relative(a, b, pair->r, pair->center);
    for (int i = 0; i < 3; i++)
        on_b[i] = on_a[i] + distance * normal[i];
    add_row(self, k, on_a, on_b, normal, distance);
    if (self->dampers)
        keep_contacts(self, k, on_a, on_b, normal);
    return PyLong_FromSsize_t(self->count);
}

static PyMethodDef methods[] = {
    {"select", proximity_select, METH_O, "Starts a step: the bodies and (pair, a, b) to query."},
    {"record", (PyCFunction)(void (*)(void))proximity_record, METH_FASTCALL,
     "Takes a pair's distance and its witness on a. Returns the number of rows so far."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(ProximityType, "Proximity", Proximity, proximity_new, owner_dealloc, methods,
            "Rows that keep pairs of convex bodies apart.");
