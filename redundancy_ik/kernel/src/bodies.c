/* Places the bodies, now and along the braking trajectory. */
#include "proximity.h"

void place_body(const Proximity *self, Body *body, const double *row)
{
    const double *joint = self->placements + 12 * body->carrier; /* rotation by columns */
    const double *twist = self->twist + 6 * body->carrier;
    const Convex *whole = body->shape->tree;
    Rigid *pose = body->pose;
    double v[3];
    for (int i = 0; i < 3; i++)
        inward(row + ROTATION, (double[]){joint[i], joint[3 + i], joint[6 + i]}, pose->r + 3 * i);
    inward(joint, row + ORIGIN, pose->p);
    for (int i = 0; i < 3; i++)
        pose->p[i] += joint[9 + i];
    move_point(pose, whole->center, body->center);
    cross(twist + 3, body->center, v);
    for (int i = 0; i < 3; i++) {
        v[i] += body->v[i] = twist[i] + row[DRIFT + i];
        body->w[i] = twist[3 + i];
    }
    body->drift = row + DRIFT;
    body->speed = sqrt(dot3(v, v)) + whole->radius * sqrt(dot3(body->w, body->w));
    body->travel = self->time * body->speed;
}

/* The braking trajectory: all joints keep their velocity for a damper's time, or up to their limit. That
 * is twice as far as braking takes them. Says how many samples it needs. */
static idx count_samples(const Proximity *self)
{
    double turn = 0.0, travel = 0.0;
    for (idx j = 0; j < self->n; j++)
        turn += fabs(self->set.motion.heading[j]);
    if (!(turn * self->time > STRAIGHT))
        return 0;
    for (idx k = 0; k < self->own; k++)
        travel = max2(self->body[k].travel, travel);
    return (idx)clamp(1.0 + travel / STRIDE, 1.0, MAX_SAMPLES);
}

double moved_between(const Body *body, const Rigid *from, const Rigid *to)
{
    const Convex *whole = body->shape->tree;
    double here[3], there[3], chord2 = 3.0;
    move_point(from, whole->center, here);
    move_point(to, whole->center, there);
    for (int i = 0; i < 9; i++)
        chord2 -= from->r[i] * to->r[i];
    return sqrt(apart2(here, there)) + whole->radius * sqrt(max2(chord2, 0.0));
}

/* Forward kinematics, as a product of exponentials of the present joint motions. */
void place_sample(Proximity *self, idx sample, const double *travel)
{
    self->carried[0] = IDENTITY;
    for (idx j = 0; j < self->joints; j++) {
        idx c = self->column[j];
        double way = within_limits(travel[c], self->q[c], self->least[c], self->most[c]);
        const Rigid *parent = self->carried + self->parent[j];
        move_twist(parent, self->motions + 6 * j, self->twists + 6 * ((sample - 1) * self->joints + j));
        self->carried[j + 1] = move_joint(parent, self->motions + 6 * j, self->factor[j] * way);
    }
    for (Body *body = self->body; body < self->body + self->own; body++) {
        const Rigid *by = self->carried + body->carrier;
        move_rotation(by, body->pose->r, body->pose[sample].r);
        move_point(by, body->pose->p, body->pose[sample].p);
    }
}

void place_robot(Proximity *self)
{
    for (idx j = 0; j < self->joints; j++) {
        double rate = self->factor[j] * self->set.motion.heading[self->column[j]];
        for (int i = 0; i < 6; i++)
            self->twist[6 * (j + 1) + i] =
                self->twist[6 * self->parent[j] + i] + rate * self->motions[6 * j + i];
    }
    for (idx k = 0; k < self->own; k++)
        place_body(self, self->body + k, self->table + BODY_COLUMNS * k);
    self->samples = count_samples(self);
    for (idx sample = 1; sample <= self->samples; sample++) {
        for (idx j = 0; j < self->n; j++)
            self->travel[j] = self->set.motion.heading[j] * time_of(self, sample);
        place_sample(self, sample, self->travel);
        for (Body *body = self->body; body < self->body + self->own; body++) {
            body->moved[sample] = moved_between(body, body->pose, body->pose + sample);
            body->travel = max2(body->travel, body->moved[sample]);
        }
    }
}
