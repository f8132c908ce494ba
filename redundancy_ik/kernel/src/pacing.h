/* Keeps a level's direction while speed, acceleration or jerk limits bind. Least squares would take
 * the nearest velocity that they allow, which points elsewhere and bends the path. So the level
 * asks for less of the same instead. Against a position limit or a contact it does take the
 * nearest velocity, to slide along. */

/* Of the acceleration limits. The rest is for what lies below: with none, the self-motion that a
 * curved path builds up could not be braked. */
#define PACED_SHARE 0.7
#define TIED_SHARE 0.85 /* for a tied pose, which also counts what it takes to keep its velocity */

#define TOUCHING 1e-3 /* m/s: a row with less to spare holds the last command back */

/* What is solved in one QP: a level, or the two of a tied pose. */
typedef struct {
    Level *first, *last;
    idx low, top; /* their coordinates are from low to top - 1 */
    Range demands;
} Group;

static Group group_of(Level *first, Level *last)
{
    return (Group){first, last, last->free - last->rank, first->free, {first->entry, last->entry + last->entries}};
}

static bool has_clear_way(const Hierarchy *h, const Level *level)
{
    const double *support = h->support + (level - h->level) * h->stride;
    for (idx j = 0; j < h->n; j++)
        if (support[j] != 0.0 && h->in.pace[PACE_STOP * h->n + j] != 0.0)
            return false;
    return level->strain == 0.0;
}

/* Whether the group asks for less than it has. That is never delayed for the sake of direction. */
static bool is_braking(const Hierarchy *h, const Group *group)
{
    double along = 0.0, now = 0.0;
    for (idx k = group->low; k < group->top; k++) {
        along += h->sigma[k] * h->sigma[k] * h->before[k] * h->target[k];
        now += h->sigma[k] * h->sigma[k] * h->before[k] * h->before[k];
    }
    return along < now;
}

/* Whether the target is further from the last command than all joints together can change. */
static bool is_out_of_step(const Hierarchy *h, const Group *group)
{
    double change2 = 0.0;
    for (idx k = group->low; k < group->top; k++)
        change2 += (h->target[k] - h->before[k]) * (h->target[k] - h->before[k]);
    return change2 > h->step2;
}

/* After a solve that fell short of the target. The cost's gradient is normal to the bound in the way,
 * such as a speed limit: scales the target down to where it meets that bound. */
static bool scale_to_bound(Hierarchy *h, const Group *group)
{
    const Qp *qp = &h->qp;
    double got = 0.0, asked = 0.0;
    for (idx k = group->low; k < group->top; k++) {
        double normal = qp->root[k] * qp->root[k] * (h->target[k] - qp->x[k]);
        for (idx d = group->demands.first; d < group->demands.end; d++)
            normal += h->demand[d].weight * h->demand[d].weight * miss(h, d) * qp->basis[k * qp->stride + h->stride + d];
        got += normal * qp->x[k];
        asked += normal * h->target[k];
    }
    if (!(got > 0.5 * asked && asked > got))
        return false;
    for (idx k = group->low; k < group->top; k++)
        h->target[k] *= got / asked;
    return true;
}

/* The multiple of a change in the group's coordinates that keeps each joint within this share of
 * `allowed`, on top of the joints' change in `made`. Adds as much of it, but at most all, to that. */
static double share_within(Hierarchy *h, const Group *group, const double *change, double share, const double *allowed,
                           double *made)
{
    Qp *qp = &h->qp;
    double multiple = 1.0;
    combine(qp->dy, change + group->low, qp->basis + group->low * qp->stride, group->top - group->low, qp->stride, h->n);
    for (idx j = 0; j < h->n; j++) {
        double room = max2(0.0, share * allowed[j] - copysign(1.0, qp->dy[j]) * made[j]);
        if (multiple * fabs(qp->dy[j]) > room)
            multiple = room / fabs(qp->dy[j]);
    }
    for (idx j = 0; j < h->n; j++)
        made[j] += multiple * qp->dy[j];
    return multiple;
}

/* Into `steady`: the level's coordinates that keep its velocity as it was, though the Jacobian has
 * changed, and with it the coordinates from the level's up to `top`. */
static void keep_velocity(Hierarchy *h, const Level *level, idx top, double *steady)
{
    const Jacobi *svd = &level->svd;
    const idx n = h->n;
    const double *previous = h->given.previous;
    memset(h->residual, 0, (size_t)PAD(svd->rows) * sizeof(double));
    for (idx i = 0; h->has_last_jacobian && svd->rows == level->size && i < svd->rows; i++) {
        idx at = (level->start + i) * n;
        h->residual[i] = plain_dot(h->last_jacobian + at, previous, n) - plain_dot(h->jacobian + at, previous, n);
        for (idx k = level->free; k < top; k++)
            h->residual[i] -= h->work[(level->first + i) * h->stride + k] * (steady[k] - h->before[k]);
    }
    for (idx k = level->free - level->rank; k < level->free; k++) {
        double lost = dot(svd->u + level->kept[level->free - 1 - k] * svd->ustride, h->residual, svd->rows);
        steady[k] = h->before[k] + lost * h->sigma[k] / (h->sigma[k] * h->sigma[k] + h->lambda2[k]);
    }
}

/* For a tied orientation, whose velocity also depends on the position's coordinates: what it asks for
 * along its last velocity, as a multiple of that. Under 1 it brakes, and under 0 it goes the wrong way. */
static double asked_of_turn(const Hierarchy *h, const Level *level)
{
    double along = 0.0, now2 = 0.0;
    for (idx d = level->entry; d < level->entry + level->entries; d++) {
        double now = h->one_sided[h->source[d]] ? 0.0 : plain_dot(h->demand[d].row, h->in.previous, h->n);
        along += now * h->reference[h->source[d]];
        now2 += now * now;
    }
    return now2 > 0.0 ? along / now2 : 1.0;
}

/* Whether it asks for less than it has, and has more than one step can take away. */
static bool is_braking_hard(Hierarchy *h, const Group *group)
{
    memset(h->tied, 0, (size_t)h->n * sizeof(double));
    return is_braking(h, group) && share_within(h, group, h->before, 1.0, h->in.pace + PACE_CHANGE * h->n, h->tied) < 1.0;
}

/* Takes the target only as far from the last command as this step allows. What is scaled is the
 * change of the task's velocity, so the Jacobian's own change is still made up for in full.
 *
 * A tied position changes no faster than its orientation can be kept meanwhile. The orientation's
 * own change gets what that leaves, and if it brakes, the rest of the limits too. One that goes the
 * wrong way does not wait for the position. */
static void limit_change(Hierarchy *h, const Group *group)
{
    const idx n = h->n, top = group->top, low = group->low;
    const double *allowed = h->in.pace + PACE_CHANGE * n;
    const bool is_tied = group->last > group->first;
    double *change = h->x, *steady = h->along, *kept = h->qp.dx, *made = h->tied;
    for (const Level *level = group->first; level <= group->last; level++)
        keep_velocity(h, level, top, steady);
    for (idx k = low; k < top; k++) {
        kept[k] = h->target[k];
        change[k] = is_tied ? steady[k] - h->before[k] : 0.0;
    }
    combine(made, change + low, h->qp.basis + low * h->qp.stride, top - low, h->qp.stride, n);
    if (is_tied)
        keep_velocity(h, group->last, top, kept);
    for (idx k = low; k < top; k++)
        change[k] = kept[k] - steady[k];
    double share = share_within(h, group, change, is_tied ? TIED_SHARE : PACED_SHARE, allowed, made);
    for (idx k = low; k < top; k++) {
        steady[k] += share * change[k];
        change[k] = h->target[k] - kept[k];
    }
    double asked = is_tied ? asked_of_turn(h, group->last) : 1.0;
    if (asked < 0.0)
        memset(made, 0, (size_t)n * sizeof(double));
    if (is_tied)
        share = share_within(h, group, change, asked < 0.0 ? PACED_SHARE : asked < 1.0 ? 1.0 : TIED_SHARE, allowed, made);
    for (idx k = low; k < top; k++)
        change[k] = steady[k] + share * change[k] - h->before[k] - h->coast[k];
    memset(made, 0, (size_t)n * sizeof(double));
    share = share_within(h, group, change, 1.0, h->in.pace + PACE_SWERVE * n, made);
    for (idx k = low; k < top; k++)
        h->target[k] = h->before[k] + h->coast[k] + share * change[k];
}

/* A vector of joint velocities, in the coordinates. */
static void to_coordinates(Hierarchy *h, const double *velocity, double *to)
{
    memset(h->x, 0, (size_t)h->stride * sizeof(double));
    copy_row(h->x, velocity, h->n);
    dots(to, h->qp.basis, h->n, h->qp.stride, h->x, h->n);
}

static void start_pacing(Hierarchy *h)
{
    const Columns *in = &h->in;
    to_coordinates(h, in->previous, h->before);
    to_coordinates(h, in->pace + PACE_COAST * h->n, h->coast);
    h->step2 = 0.0;
    for (idx j = 0; j < h->n; j++) {
        double most = max2(in->upper[j] - in->previous[j], in->previous[j] - in->lower[j]);
        h->step2 += most * most;
    }
}
