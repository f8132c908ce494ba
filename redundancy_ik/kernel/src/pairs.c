/* Places the bodies, now and along the way to stop, and picks the pairs to query. */
#include "proximity.h"

static void place_bodies(Proximity *self)
{
    for (idx j = 0; j < self->joints; j++) {
        double rate = self->factor[j] * self->motion.heading[self->column[j]];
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
        body->queried = false;
    }
}

/* The way to stop: all joints keep their velocity for a damper's time, or up to their limit. That
 * is twice as far as braking takes them. Says how many samples it needs. */
static idx count_samples(const Proximity *self)
{
    double turn = 0.0, fastest = 0.0;
    for (idx j = 0; j < self->n; j++)
        turn += fabs(self->motion.heading[j]);
    if (!self->dampers || !(turn * self->time > STRAIGHT))
        return 0;
    for (idx k = 0; k < self->own; k++) {
        const Body *body = self->body + k;
        double v[3];
        cross(body->w, body->center, v);
        for (int i = 0; i < 3; i++)
            v[i] += body->v[i];
        fastest = max2(sqrt(dot3(v, v)) + radius_of(self, k) * sqrt(dot3(body->w, body->w)), fastest);
    }
    return (idx)min2(1.0 + fastest * self->time / STRIDE, MAX_SAMPLES);
}

/* Forward kinematics at a sample, as a product of exponentials of the present joint motions. */
static void place_sample(Proximity *self, idx sample)
{
    double time = time_of(self, sample);
    self->carried[0] = IDENTITY;
    for (idx j = 0; j < self->joints; j++) {
        idx c = self->column[j];
        double way = clamp(self->motion.heading[c] * time, min2(self->least[c] - self->q[c], 0.0),
                           max2(self->most[c] - self->q[c], 0.0));
        const Rigid *parent = self->carried + self->parent[j];
        move_twist(parent, self->motions + 6 * j, self->twists + 6 * ((sample - 1) * self->joints + j));
        self->carried[j + 1] = move_joint(parent, self->motions + 6 * j, self->factor[j] * way);
    }
    for (idx k = 0; k < self->own; k++) {
        const Rigid *by = self->carried + self->carrier[k];
        Body *later = self->body + place_of(self, k, sample);
        double *pose = self->poses + 12 * place_of(self, k, sample);
        move_rotation(by, self->body[k].r, later->r);
        move_point(by, self->body[k].center, later->center);
        memcpy(pose, later->r, sizeof later->r);
        move_point(by, self->poses + 12 * k + 9, pose + 9);
        later->queried = false;
    }
}

/* Whether the plane, less the motion since it was found, shows the pair to be further than `near`. */
static bool separates(const Plane *plane, const double *r, const double *center, double radius, double near)
{
    double turned2 = 0.0;
    for (int i = 0; i < 3; i++) {
        double change = dot3(plane->normal, r + 3 * i) - dot3(plane->normal, plane->r + 3 * i);
        turned2 += change * change;
    }
    double slid = dot3(plane->normal, center) - dot3(plane->normal, plane->center);
    return plane->known && plane->distance + slid - radius * sqrt(turned2) > near;
}

/* Whether the pair could be near enough at this sample to need a row. Two bounds on its distance
 * are tried: the bounding spheres, and the separating planes of earlier queries. */
static bool may_matter(const Proximity *self, idx k, idx sample)
{
    const Body *a = self->body + place_of(self, self->first[k], sample);
    const Body *b = self->body + place_of(self, self->second[k], sample);
    double radius = radius_of(self, self->second[k]);
    double near = self->margin[k], apart[3], w[3], v[3];
    for (int i = 0; i < 3; i++)
        apart[i] = b->center[i] - a->center[i];
    if (sample) {
        near = 0.5 * near + min2(time_of(self, sample) * self->surge + self->deviation, 0.5 * STRIDE);
    } else if (self->dampers) {
        for (int i = 0; i < 3; i++)
            w[i] = b->w[i] - a->w[i];
        cross(w, b->center, v);
        for (int i = 0; i < 3; i++)
            v[i] += b->v[i] - a->v[i];
        near += self->time * (sqrt(dot3(v, v)) + radius * sqrt(dot3(w, w)) + self->surge) + self->deviation;
    }
    double spheres = near + radius_of(self, self->first[k]) + radius, r[9], center[3];
    if (dot3(apart, apart) > spheres * spheres)
        return false;
    const Pair *pair = self->pair + k;
    relative(a, b, r, center);
    return !separates(&pair->plane, r, center, radius, near) &&
           !(sample && pair->ahead && separates(pair->ahead + sample - 1, r, center, radius, near));
}

static bool append(PyObject *list, PyObject *item)
{
    bool ok = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return ok;
}

PyObject *proximity_select(PyObject *object, PyObject *period)
{
    Proximity *self = (Proximity *)object;
    const Motion *motion = &self->motion;
    double dt, stop = motion->times[STOP], surge = 0.0, deviation = 0.0;
    if (!read_period(period, &dt))
        return NULL;
    for (idx j = 0; j < self->n; j++) {
        surge = max2(surge, 2.0 * self->change[j]);
        deviation += max2(fabs(motion->deviations[j]), fabs(motion->deviations[self->n + j]));
    }
    /* With this time constant all joints can slow down together as fast as any damper asks. */
    double hold = held_for(motion, dt);
    self->time = max2(self->reaction + hold + max2(stop, MIN_STOP), closing_time(self->reaction, hold));
    self->surge = self->reach * surge;
    self->deviation = self->reach * deviation;
    self->count = 0;
    place_bodies(self);
    self->samples = count_samples(self);

    PyObject *bodies = PyList_New(0), *pairs = PyList_New(0);
    bool ok = bodies && pairs;
    for (idx sample = 0; sample <= self->samples; sample++) {
        if (sample)
            place_sample(self, sample);
        for (idx k = 0; ok && k < self->pairs; k++) {
            Pair *pair = self->pair + k;
            bool matters = may_matter(self, k, sample);
            pair->is_hit = false;
            if (!matters && !sample) {
                pair->contacts = 0;
                pair->cleared = true;
                pair->distance = INFINITY;
            }
            if (!matters)
                continue;
            idx ends[] = {place_of(self, self->first[k], sample), place_of(self, self->second[k], sample)};
            ok = append(pairs, Py_BuildValue("nnn", k + sample * self->pairs, ends[0], ends[1]));
            for (int i = 0; ok && i < 2; i++) {
                if (!self->body[ends[i]].queried)
                    ok = append(bodies, PyLong_FromSsize_t(ends[i]));
                self->body[ends[i]].queried = true;
            }
        }
    }
    PyObject *result = ok ? PyTuple_Pack(2, bodies, pairs) : NULL;
    Py_XDECREF(bodies);
    Py_XDECREF(pairs);
    return result;
}
