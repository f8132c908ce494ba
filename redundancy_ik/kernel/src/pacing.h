/* Keeps a level's direction while speed, acceleration or jerk limits bind. Least squares would take
 * the nearest velocity that they allow, which points elsewhere and bends the path. So the level
 * asks for less of the same instead. Against a position limit or a contact it does take the
 * nearest velocity, to slide along. */

/* Of the acceleration limits. The rest is for what lies below: with none, the self-motion that a
 * curved path builds up could not be braked. */
#define PACED_SHARE 0.7

/* Whether a collision row holds the last command back. */
static bool is_touching(const Hierarchy *h, idx row_count)
{
    for (idx row = 0; row < row_count; row++)
        if (row_times(h, row, h->out) < h->row_lower[row] + 1e-3)
            return true;
    return false;
}

static bool has_clear_way(const Hierarchy *h, const Level *level)
{
    const double *support = h->support + (level - h->level) * h->stride;
    for (idx j = 0; j < h->n; j++)
        if (support[j] != 0.0 && h->pace[PACE_STOP * h->n + j] != 0.0)
            return false;
    return level->strain == 0.0;
}

/* Whether the level asks for less than it has. That is never delayed for the sake of direction. */
static bool is_braking(const Hierarchy *h, const Level *level)
{
    double along = 0.0, now = 0.0;
    for (idx k = level->free - level->rank; k < level->free; k++) {
        along += h->sigma[k] * h->sigma[k] * h->before[k] * h->target[k];
        now += h->sigma[k] * h->sigma[k] * h->before[k] * h->before[k];
    }
    return along < now;
}

/* Whether the target is further from the last command than all joints together can change. */
static bool is_out_of_step(const Hierarchy *h, const Level *level)
{
    double change2 = 0.0;
    for (idx k = level->free - level->rank; k < level->free; k++)
        change2 += (h->target[k] - h->before[k]) * (h->target[k] - h->before[k]);
    return change2 > h->step2;
}

/* After a solve that fell short of the target. What was lost is normal to the bound in the way, such
 * as a speed limit: scales the target down to where it meets that bound. */
static bool scale_to_bound(Hierarchy *h, const Level *level)
{
    idx top = level->free, low = top - level->rank;
    double got = 0.0, asked = 0.0;
    for (idx k = low; k < top; k++) {
        double normal = (h->sigma[k] * h->sigma[k] + h->lambda2[k]) * (h->target[k] - h->qp.x[k]);
        got += normal * h->qp.x[k];
        asked += normal * h->target[k];
    }
    if (!(got > 0.5 * asked && asked > got))
        return false;
    for (idx k = low; k < top; k++)
        h->target[k] *= got / asked;
    return true;
}

/* The multiple of a change in the level's coordinates that keeps each joint within `allowed`. */
static double share_within(Hierarchy *h, const Level *level, const double *change, const double *allowed)
{
    Qp *qp = &h->qp;
    idx low = level->free - level->rank;
    double over = 1e-9;
    combine(qp->dy, change + low, qp->basis + low * qp->stride, level->rank, qp->stride, h->n);
    for (idx j = 0; j < h->n; j++)
        if (fabs(qp->dy[j]) > over * allowed[j])
            over = fabs(qp->dy[j]) / allowed[j];
    return 1.0 / over;
}

/* Takes the level's target only as far from the last command as this step allows. What is scaled is
 * the change of the task's velocity, so the Jacobian's own change is still made up for in full. */
static void limit_change(Hierarchy *h, const Level *level)
{
    const Jacobi *svd = &level->svd;
    const idx n = h->n, top = level->free, low = top - level->rank;
    double *change = h->x, *base = h->along;
    bool is_known = h->has_last_jacobian && svd->rows == level->size;
    for (idx i = 0; i < PAD(svd->rows); i++) {
        idx at = (level->start + i) * n;
        h->residual[i] = is_known && i < svd->rows ? plain_dot(h->last_jacobian + at, h->out, n) -
                                                         plain_dot(h->jacobian + at, h->out, n)
                                                   : 0.0;
    }
    for (idx k = low; k < top; k++) {
        double lost = dot(svd->u + level->kept[top - 1 - k] * svd->ustride, h->residual, svd->rows);
        base[k] = h->before[k] + lost * h->sigma[k] / (h->sigma[k] * h->sigma[k] + h->lambda2[k]);
        change[k] = h->target[k] - base[k];
    }
    double share = min2(1.0, PACED_SHARE * share_within(h, level, change, h->pace + PACE_CHANGE * n));
    for (idx k = low; k < top; k++)
        change[k] = base[k] + share * change[k] - h->before[k] - h->coast[k];
    share = min2(1.0, share_within(h, level, change, h->pace + PACE_SWERVE * n));
    for (idx k = low; k < top; k++)
        h->target[k] = h->before[k] + h->coast[k] + share * change[k];
}

/* A caller's vector of joint velocities, in the coordinates. */
static void to_coordinates(Hierarchy *h, const double *velocity, double *to)
{
    memset(h->x, 0, (size_t)h->stride * sizeof(double));
    copy_row(h->x, velocity, h->n);
    dots(to, h->qp.basis, h->n, h->qp.stride, h->x, h->n);
}

static void start_pacing(Hierarchy *h)
{
    const idx n = h->n;
    to_coordinates(h, h->out, h->before);
    to_coordinates(h, h->pace + PACE_COAST * n, h->coast);
    h->step2 = 0.0;
    for (idx j = 0; j < n; j++) {
        double most = max2(h->upper[j] - h->out[j], h->out[j] - h->lower[j]);
        h->step2 += most * most;
    }
}
