/* Walks the bodies along the braking trajectories, and says whether they stay apart. The rows cannot say that
 * of a way that is bent: they are about a straight one, and linear in the answer. */
#include "proximity.h"

#define PACE 0.025     /* m: the most that a body moves between two looks */
#define MOST_PACES 16  /* between two points of a trajectory */
enum { HERE = 1, BEFORE }; /* the samples' places that it borrows */

static bool stays_apart(Proximity *self, const Body *a, const Body *b, double margin, bool *Py_UNUSED(cleared))
{
    double kept = KEPT * margin, distance = distance_at(self, a, b, HERE, kept);
    if (distance >= kept)
        return true;
    kept = kept_of(KEPT, distance_at(self, a, b, 0, margin), margin) - FIT;
    return distance >= kept || kept < 0.0;
}

/* How far any point of the robot is from where it was BEFORE. */
static double moved(const Proximity *self)
{
    double most = 0.0;
    for (const Body *body = self->body; body < self->body + self->own; body++)
        most = max2(most, moved_between(body, body->pose + BEFORE, body->pose + HERE));
    return most;
}

static bool walk(Proximity *self, const double *trajectory)
{
    const idx n = self->n;
    double *travel = self->travel, since = 0.0;
    for (Body *body = self->body; body < self->body + self->own; body++)
        body->pose[BEFORE] = body->pose[0];
    for (const double *to = trajectory; to < trajectory + TRAJECTORY_POINTS * n; to += n) {
        place_sample(self, HERE, to);
        double length = moved(self);
        for (Body *body = self->body; body < self->body + self->own; body++)
            body->pose[BEFORE] = body->pose[HERE];
        since += length;
        if (since < 0.5 * PACE && to + n < trajectory + TRAJECTORY_POINTS * n)
            continue;
        since = 0.0;
        idx paces = length < PACE * MOST_PACES ? 1 + (idx)(length / PACE) : MOST_PACES;
        for (idx pace = 0; pace < paces; pace++) { /* backwards, as the bodies are at its end */
            for (idx j = 0; j < n; j++)
                travel[j] = to[j] - (to[j] - (to > trajectory ? to[j - n] : 0.0)) * (double)pace / (double)paces;
            if (pace)
                place_sample(self, HERE, travel);
            if (!each_pair(self, stays_apart))
                return false;
        }
    }
    return true;
}

PyObject *proximity_allows(PyObject *object, PyObject *const *args, Py_ssize_t given)
{
    Proximity *self = (Proximity *)object;
    Held held = {0};
    idx count;
    const double *points = hold_trajectories(&held, args, given, self->n, &count);
    bool is_clear = points != NULL;
    for (idx i = 0; is_clear && count > 1 && i < count; i++) /* the rows have seen to a straight one */
        is_clear = walk(self, points + i * TRAJECTORY_POINTS * self->n);
    release(&held);
    return points ? PyBool_FromLong(is_clear) : NULL;
}
