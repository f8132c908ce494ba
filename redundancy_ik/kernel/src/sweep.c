/* Checks straight lines in joint space, for searches, by conservative advancement: a pair is looked at again when its
 * bodies may have used up the room that it had. Postures are placed from the present one, which stays as it is. */
#include "proximity.h"

#define HERE 1         /* the sample's place that it borrows */
#define PACE 0.004     /* m: the least that a pair may move between two looks */
#define SIGHT 0.04     /* m beyond what a pair needs, up to which its distance is worked out */
#define END_SHARE 0.7  /* of the room that a pair has at an end of a route, which it keeps elsewhere */
#define TRIFLE 5e-4    /* m: one that is inside its margin there may come this much nearer */
#define WIDEST 0.09    /* m: more room than this at an end makes no difference */
#define PROBED 0.3     /* rad of any joint between the postures that are tried first */
#define PLACING 12     /* pairs whose distances take as long as placing the robot */
#define GLANCES 100    /* and those that can be passed over in the time of one distance */

static idx index_of(const Proximity *self, const bool *cleared) { return cleared - self->cleared; }

static idx pair_count(const Proximity *self)
{
    idx slots = PyList_GET_SIZE(self->obstacle_shapes);
    return self->pairs + (slots < self->slots ? slots : self->slots) * self->exposed;
}

/* Places the robot at start + share * way, and gives each body its velocity along the way. */
static void place_on_line(Proximity *self, const double *start, const double *end, double share)
{
    for (idx j = 0; j < self->n; j++)
        self->travel[j] = start[j] + share * (end[j] - start[j]) - self->q[j];
    place_sample(self, HERE, self->travel);
    for (idx j = 0; j < self->joints; j++) {
        double rate = self->factor[j] * (end[self->column[j]] - start[self->column[j]]);
        for (int i = 0; i < 6; i++)
            self->twist[6 * (j + 1) + i] = self->twist[6 * self->parent[j] + i] + rate * self->twists[6 * j + i];
    }
    for (Body *body = self->body; body < self->body + self->own; body++) {
        move_point(body->pose + HERE, body->shape->tree->center, body->center);
        memcpy(body->v, self->twist + 6 * body->carrier, sizeof body->v);
        memcpy(body->w, self->twist + 6 * body->carrier + 3, sizeof body->w);
    }
    self->effort += PLACING + pair_count(self) / GLANCES;
}

static bool note_room(Proximity *self, const Body *a, const Body *b, double margin, bool *cleared)
{
    double *room = self->sweep.rooms + index_of(self, cleared);
    *room = min2(*room, distance_within(self, a, b, HERE, margin, margin + WIDEST) - margin - WIDEST);
    return true;
}

/* How much further apart two bodies are than they need be. Beyond `sight` it is only a lower bound. */
static double room_of(Proximity *self, const Body *a, const Body *b, double margin, idx at, double sight)
{
    const Sweep *sweep = &self->sweep;
    double own = sweep->rooms[at] + WIDEST + sweep->seen;
    double needed = margin - sweep->seen + min2(sweep->slack, own > 0.0 ? END_SHARE * own : own - TRIFLE);
    double apart = sqrt(apart2(a->center, b->center)) - a->shape->tree->radius - b->shape->tree->radius - needed;
    return apart > sight ? apart : distance_within(self, a, b, HERE, needed, needed + sight) - needed;
}

static bool is_apart(Proximity *self, const Body *one, const Body *other, double margin, bool *cleared)
{
    const Body *a = one->shape->tree->radius >= other->shape->tree->radius ? one : other, *b = a == one ? other : one;
    return room_of(self, a, b, margin, index_of(self, cleared), 0.0) >= 0.0;
}

static bool has_room(Proximity *self, const Body *one, const Body *other, double margin, bool *cleared)
{
    Sweep *sweep = &self->sweep;
    const idx at = index_of(self, cleared);
    if (sweep->due[at] > min2(sweep->share + sweep->early, 1.0)) {
        sweep->next = min2(sweep->next, sweep->due[at]);
        return true;
    }
    const Body *a = one->shape->tree->radius >= other->shape->tree->radius ? one : other, *b = a == one ? other : one;
    double room = room_of(self, a, b, margin, at, SIGHT);
    if (!(room >= 0.0))
        return false;
    /* The speed changes as the joints turn: room = speed * span + growth * span^2 / 2. */
    double speed = relative_speed(a, b), growth = sweep->turn * (speed + 0.1 * sweep->turn), way = max2(room, PACE);
    sweep->due[at] = sweep->share + 2.0 * way / (speed + sqrt(speed * speed + 2.0 * growth * way) + 1e-12);
    sweep->next = min2(sweep->next, sweep->due[at]);
    return true;
}

static bool prepare(Proximity *self)
{
    Sweep *sweep = &self->sweep;
    idx most = self->pairs + self->slots * self->exposed;
    if (!sweep->due && (sweep->due = calloc(2 * (size_t)most + 1, sizeof(double))))
        sweep->rooms = sweep->due + most;
    if (!sweep->due)
        PyErr_NoMemory();
    self->step++;
    place_robot(self);
    return sweep->due != NULL;
}

PyObject *proximity_set_ends(PyObject *object, PyObject *postures)
{
    Proximity *self = (Proximity *)object;
    Held held = {0};
    const double *ends = hold(&held, postures, "postures", ANY, self->n, false);
    bool is_ready = ends && prepare(self);
    if (is_ready) {
        memset(self->sweep.rooms, 0, (size_t)pair_count(self) * sizeof(double));
        for (const double *end = ends; end < ends + held_length(&held, 0) * self->n; end += self->n) {
            place_on_line(self, end, end, 0.0);
            each_pair(self, note_room);
        }
    }
    release(&held);
    return is_ready ? Py_NewRef(Py_None) : NULL;
}

PyObject *proximity_probe(PyObject *object, PyObject *args)
{
    Proximity *self = (Proximity *)object;
    PyObject *from, *to;
    if (!PyArg_ParseTuple(args, "OOdd", &from, &to, &self->sweep.seen, &self->sweep.slack))
        return NULL;
    Held held = {0};
    const double *start = hold(&held, from, "start", self->n, VECTOR, false), *end = hold(&held, to, "end", self->n, VECTOR, false);
    bool is_ready = !held.failed && prepare(self), is_clear = is_ready;
    double length = 0.0;
    for (idx j = 0; is_ready && j < self->n; j++)
        length = max2(length, fabs(end[j] - start[j]));
    for (int parts = 1; is_clear && parts <= 16 && (parts == 1 || 2.0 * length > parts * PROBED); parts *= 2)
        for (int part = parts > 1 ? parts - 1 : 1; is_clear && part > 0; part -= 2) {
            place_on_line(self, start, end, (double)part / parts);
            is_clear = each_pair(self, is_apart);
        }
    release(&held);
    return is_ready ? PyBool_FromLong(is_clear) : NULL;
}

PyObject *proximity_sweep(PyObject *object, PyObject *args)
{
    Proximity *self = (Proximity *)object;
    Sweep *sweep = &self->sweep;
    PyObject *from, *to;
    double share;
    idx most;
    if (!PyArg_ParseTuple(args, "OOdddn", &from, &to, &share, &sweep->seen, &sweep->slack, &most))
        return NULL;
    Held held = {0};
    const double *start = hold(&held, from, "start", self->n, VECTOR, false), *end = hold(&held, to, "end", self->n, VECTOR, false);
    bool is_ready = !held.failed && prepare(self), is_blocked = false;
    if (is_ready) {
        const idx until = self->effort + most;
        memset(sweep->due, 0, (size_t)pair_count(self) * sizeof(double));
        sweep->turn = 0.0;
        for (idx j = 0; j < self->n; j++)
            sweep->turn += fabs(end[j] - start[j]);
        sweep->early = PACE / max2(sweep->turn, PACE);
        sweep->share = share = clamp(share, 0.0, 1.0);
        for (int looks = 0; looks == 0 || (share < 1.0 && (looks < 3 || self->effort < until)); looks++) {
            sweep->next = 1.0;
            place_on_line(self, start, end, sweep->share);
            if ((is_blocked = !each_pair(self, has_room)))
                break;
            share = sweep->share;
            sweep->share = max2(sweep->next, min2(share + 1e-4, 1.0));
            sweep->early = sweep->share - share;
        }
    }
    release(&held);
    return is_ready ? Py_BuildValue("dO", share, is_blocked ? Py_True : Py_False) : NULL;
}
