/* The hierarchy when the plain recursion breaks a bound: the same SVDs, and one QP a level.
 * Entries of the QP's y are the joint velocities, then the rows' values. */

/* The working set kept for a level; after the levels', z's and that of meet_rows. */
static signed char *warm_set(Hierarchy *h, idx index)
{
    return h->warm + index * h->qp.stride;
}

/* Basis vector i becomes joint i alone. */
static void joint_basis(Hierarchy *h)
{
    Qp *qp = &h->qp;
    for (idx i = 0; i < h->n; i++) {
        double *vector = qp->basis + i * qp->stride;
        EACH_VECTOR(j, qp->width) AT(vector + j) = ZERO;
        vector[i] = 1.0;
    }
}

/* The warm start: last step's answer, with each saturated joint moved to its new bound. */
static bool start_from_last(Hierarchy *h, idx row_count)
{
    Qp *qp = &h->qp;
    qp->width = h->stride + PAD(row_count);
    for (idx j = 0; j < qp->width; j++) {
        qp->y[j] = 0.0;
        qp->lo[j] = -INFINITY;
        qp->hi[j] = INFINITY;
    }
    for (idx j = 0; j < h->n; j++) {
        double lower = qp->lo[j] = h->lower[j], upper = qp->hi[j] = h->upper[j];
        double bound = h->last_side[j] > 0 ? upper : lower;
        qp->y[j] = clamp(h->last_side[j] && fabs(bound) < HUGE_INPUT ? bound : h->last[j], lower, upper);
    }
    bool inside = true;
    for (idx row = 0; row < row_count; row++) {
        qp->lo[h->stride + row] = h->row_lower[row];
        qp->y[h->stride + row] = row_times(h, row, qp->y);
        inside &= qp->y[h->stride + row] >= h->row_lower[row];
    }
    return inside;
}

/* Finds joint velocities that meet the rows, using one slack variable a row. If the joint bounds
 * allow none, the rows give way by the least they can, with damping so that a row which the
 * joints hardly affect does not send them to full speed. Returns whether rows gave way. */
static bool meet_rows(Hierarchy *h, idx row_count)
{
    Qp *qp = &h->qp;
    idx n = h->n;
    double *slack = qp->x + n, *values = qp->y + h->stride, *least = qp->lo + h->stride;
    joint_basis(h);
    for (idx j = 0; j < n; j++) {
        qp->goal[j] = qp->x[j] = qp->y[j];
        qp->root[j] = sqrt(INDIFFERENT);
    }
    for (idx row = 0; row < row_count; row++) {
        double *vector = qp->basis + (n + row) * qp->stride;
        EACH_VECTOR(j, qp->width) AT(vector + j) = ZERO;
        vector[h->stride + row] = 1.0;
        for (idx j = 0; j < n; j++)
            qp->basis[j * qp->stride + h->stride + row] = h->rows[row * n + j];
        slack[row] = max2(0.0, least[row] - values[row]);
        values[row] += slack[row];
        qp->goal[n + row] = 0.0;
        qp->root[n + row] = 1.0;
    }
    qp_solve(qp, n + row_count, warm_set(h, h->levels + 1));

    double unmet2 = 0.0;
    for (idx row = 0; row < row_count; row++)
        unmet2 += slack[row] * slack[row];
    bool relaxed = unmet2 > 1e-14;
    if (relaxed) {
        for (idx j = 0; j < n; j++) {
            qp->goal[j] = 0.0;
            qp->root[j] = sqrt(AUTO_TIME * sqrt(unmet2));
        }
        qp_solve(qp, n + row_count, warm_set(h, h->levels + 1));
    }
    for (idx row = 0; row < row_count; row++) {
        values[row] = row_times(h, row, qp->y);
        least[row] = min2(least[row], values[row]);
    }
    return relaxed;
}

/* Writes out the basis that the reflections stand for, and the start point in it. */
static void level_basis(Hierarchy *h, idx free, idx row_count)
{
    Qp *qp = &h->qp;
    joint_basis(h);
    for (idx k = free; k < h->n; k++)
        reflect(qp->basis, k + 1, qp->stride, h->reflector + k * h->stride, h->beta[k], k + 1);
    dots(qp->x, qp->basis, h->n, qp->stride, qp->y, h->n);
    for (idx i = 0; i < h->n; i++) {
        double *vector = qp->basis + i * qp->stride;
        for (idx row = 0; row < row_count; row++)
            vector[h->stride + row] = row_times(h, row, vector);
    }
}

/* Into `to`: the velocity y on the joints that neither the level, nor a higher one that shares
 * joints with it, depends on; zero on the others. Rows may tie any joints together. */
static void bystanders(Hierarchy *h, const Level *level, idx row_count, double *to)
{
    idx n = h->n, index = level - h->level;
    double *tied = h->tied;
    memcpy(tied, h->support + index * h->stride, (size_t)h->stride * sizeof(double));
    for (idx other = 0; other < index; other++) {
        const double *support = h->support + other * h->stride;
        bool shares = dot(support, tied, n) > 0.0, adds = false;
        for (idx j = 0; shares && !adds && j < n; j++)
            adds = support[j] != 0.0 && tied[j] == 0.0;
        if (adds) {
            add_scaled(tied, 1.0, support, n);
            other = -1;
        }
    }
    for (idx j = 0; j < h->stride; j++)
        to[j] = j < n && row_count == 0 && tied[j] == 0.0 ? h->qp.y[j] : 0.0;
}

/* As near to `target` as the bounds allow. Returns the squared task velocity that they took. */
static double approach_target(Hierarchy *h, Level *level)
{
    Qp *qp = &h->qp;
    idx top = level->free, low = top - level->rank;
    double indifferent = INDIFFERENT * level->norm2 / (double)level->rank, lost2 = 0.0;
    for (idx k = 0; k < top; k++) {
        double stiffness = k < low ? 0.0 : h->sigma[k] * h->sigma[k] + h->lambda2[k];
        qp->root[k] = sqrt(max2(stiffness, indifferent));
        qp->goal[k] = k < low ? qp->x[k] : h->target[k] * min2(1.0, stiffness / indifferent);
    }
    qp_solve(qp, top, warm_set(h, level - h->level));
    for (idx k = low; k < top; k++) {
        double lost = h->sigma[k] * (h->target[k] - qp->x[k]);
        lost2 += lost * lost;
    }
    return lost2;
}

static void solve_level(Hierarchy *h, Level *level, idx row_count, bool is_paced)
{
    Qp *qp = &h->qp;
    idx top = level->free, low = top - level->rank;
    aim(h, level, qp->x);
    is_paced = is_paced && !is_braking(h, level);
    double mean = level->scale.mean, negligible2 = 1e-12 * mean * mean;
    double lost2 = is_paced && is_out_of_step(h, level) ? INFINITY : approach_target(h, level);
    if (!(lost2 > negligible2))
        return;
    if (is_paced) {
        limit_change(h, level);
        if (approach_target(h, level) > negligible2 && scale_to_bound(h, level))
            approach_target(h, level);
        return;
    }
    if (h->damping.method != DAMP_AUTO || level->strain == 1.0)
        return;

    /* Joints held at a bound make singularities that the SVD does not see. So `auto` damps once
     * more, on every free coordinate, by the velocity that the bounds took from the level. A
     * level that lost nothing is left alone, and this path joins the plain one. Rows of
     * curvature already damp every joint of their level. */
    double least = AUTO_TIME * mean * sqrt(lost2);
    /* Slowing the bystanders too would change nothing for this level, and cost many iterations. */
    double *spared = h->x;
    bystanders(h, level, row_count, spared);
    dots(qp->dx, qp->basis, low, qp->stride, spared, h->n);
    for (idx k = 0; k < top; k++) {
        double stiffness = qp->root[k] * qp->root[k];
        qp->root[k] = sqrt(max2(stiffness, least));
        qp->goal[k] = k < low ? qp->dx[k] : qp->goal[k] * min2(1.0, stiffness / least);
    }
    qp_solve(qp, top, warm_set(h, level - h->level));
}

static int solve_bounded(Hierarchy *h, idx count, idx free, idx row_count)
{
    Qp *qp = &h->qp;
    bool relaxed = !start_from_last(h, row_count) && meet_rows(h, row_count);
    level_basis(h, free, row_count);
    bool may_pace = h->pace && !is_touching(h, row_count);
    if (may_pace)
        start_pacing(h);
    for (Level *level = h->level; level < h->level + h->levels; level++)
        if (level->rank > 0)
            solve_level(h, level, row_count, may_pace && has_clear_way(h, level));
    if (free > 0) {
        aim_last(h, count, free, qp->x);
        for (idx k = 0; k < free; k++) {
            qp->goal[k] = h->target[k];
            qp->root[k] = 1.0;
        }
        qp_solve(qp, free, warm_set(h, h->levels));
    }
    return relaxed ? SOLVED_RELAXED : SOLVED_BOUNDED;
}
