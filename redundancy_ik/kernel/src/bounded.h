/* The hierarchy when the plain recursion breaks an inequality: the same SVDs, and one QP a rank. */

/* Against a contact, the position of a tied pose takes orientation only if a radian of that brings it
 * nearer by this share of the reach. */
#define WORTH_OF_A_RADIAN 0.15

#define SLIGHT_TURN 0.1 /* rad/s: an orientation that asks for less is about a degree off, or less */

enum { WARM_Z, WARM_FLOORS, WARM_ESCAPES }; /* the working sets after the levels' */

static signed char *warm_set(Hierarchy *h, idx index)
{
    return h->warm + index * h->qp.stride;
}

/* Lists the safety rows after the tasks' demands. Returns the end of the list. */
static idx list_safety_demands(Hierarchy *h, idx row_count)
{
    idx end = h->task_demands + row_count;
    for (idx row = 0; row < row_count; row++) {
        const double *normal = h->in.rows + row * h->n;
        double lower = h->row_lower[row], floor = min2(h->row_floor[row], lower);
        h->demand[h->task_demands + row] = (Demand){normal, floor, INFINITY, 1.0};
        if (lower > floor)
            h->demand[end++] = (Demand){normal, lower, INFINITY, 1.0};
    }
    return end;
}

/* Writes out the basis that the reflections stand for, and the start in it: last step's answer,
 * with each saturated joint moved to its new bound. */
static void start_qp(Hierarchy *h, idx free, idx demands)
{
    Qp *qp = &h->qp;
    const idx n = h->n;
    qp->width = h->stride + PAD(demands);
    qp->is_unfinished = false;
    for (idx j = 0; j < qp->width; j++) {
        qp->y[j] = 0.0;
        qp->lo[j] = -INFINITY;
        qp->hi[j] = INFINITY;
    }
    for (idx j = 0; j < n; j++) {
        double lower = qp->lo[j] = h->in.lower[j], upper = qp->hi[j] = h->in.upper[j];
        double bound = h->last_side[j] > 0 ? upper : lower, *vector = qp->basis + j * qp->stride;
        qp->y[j] = clamp(h->last_side[j] && fabs(bound) < HUGE_INPUT ? bound : h->last[j], lower, upper);
        EACH_VECTOR(i, qp->width) AT(vector + i) = ZERO;
        vector[j] = 1.0;
    }
    for (idx k = free; k < n; k++)
        reflect(qp->basis, k + 1, qp->stride, h->reflector + k * h->stride, h->beta[k], k + 1);
    dots(qp->x, qp->basis, n, qp->stride, qp->y, n);
    for (idx d = 0; d < demands; d++) {
        copy_row(h->x, h->demand[d].row, n);
        dots(qp->dx, qp->basis, n, qp->stride, h->x, n);
        for (idx k = 0; k < n; k++)
            qp->basis[k * qp->stride + h->stride + d] = qp->dx[k];
        qp->y[h->stride + d] = dot(h->x, qp->y, n);
    }
}

/* One rank of safety. If it cannot be met it gives way with damping, so that a row which the joints
 * hardly affect does not send them to full speed. Returns whether it gave way. */
static bool solve_safety(Hierarchy *h, Range range, signed char *warm)
{
    Qp *qp = &h->qp;
    if (missed2(h, range) > 0.0) {
        for (idx k = 0; k < h->n; k++) {
            qp->goal[k] = qp->x[k];
            qp->root[k] = sqrt(INDIFFERENT);
        }
        give_way(h, h->n, range, true, warm);
    }
    double unmet = sqrt(missed2(h, range));
    bool has_given_way = unmet > 1e-7;
    if (has_given_way && h->damping.method != DAMP_NONE) {
        for (idx k = 0; k < h->n; k++) {
            qp->goal[k] = 0.0;
            qp->root[k] = sqrt(h->damping.time * unmet);
        }
        give_way(h, h->n, range, false, warm);
    }
    freeze(h, range);
    return has_given_way;
}

/* Into `to`: the velocity y on the joints that neither the level, nor a higher one that shares
 * joints with it, depends on; zero on the others. Rows may tie any joints together. */
static void bystanders(Hierarchy *h, const Level *level, bool has_rows, double *to)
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
        to[j] = j < n && !has_rows && tied[j] == 0.0 ? h->qp.y[j] : 0.0;
}

/* Lets the group's one-sided rows take part, and returns lambda^2 for them: the most that any of
 * them would get as a level of its own, if it has to move the robot. Also adds up their norms. */
static double take_inequalities(Hierarchy *h, const Group *group, double *norm2)
{
    const Qp *qp = &h->qp;
    double most = 0.0;
    for (idx d = group->demands.first; d < group->demands.end; d++) {
        idx row = h->source[d], entry = h->stride + d;
        if (!(h->demand[d].weight = h->one_sided[row]))
            continue;
        double sigma = 0.0, wanted = h->demand[d].least - qp->y[entry], lambda2 = 0.0;
        for (idx k = 0; k < group->top; k++) {
            double along = qp->basis[k * qp->stride + entry];
            sigma += along * along;
            wanted += along * qp->x[k];
        }
        *norm2 += plain_dot(h->demand[d].row, h->demand[d].row, h->n);
        sigma = sqrt(sigma);
        if (wanted > MET && sigma > 0.0)
            damping_factors(&h->damping, 1, &sigma, &wanted, 0.0, (Scale){h->scales[row], h->scales[row]}, 0.0, &lambda2);
        most = max2(most, lambda2);
    }
    return most;
}

/* The stiffness of the coordinates that the group's equalities leave free. */
typedef struct {
    double indifferent, damping;
} Spare;

/* As near to `target` as the bounds allow. Returns the squared task velocity that they took.
 *
 * The first level's cost is diagonal in its coordinates. A second one's also depends on those, so
 * its rows become demands, for the values that they have at the target. */
static double approach_target(Hierarchy *h, const Group *group, Spare spare)
{
    Qp *qp = &h->qp;
    const Level *first = group->first;
    idx own = first->free - first->rank;
    for (idx k = 0; k < group->top; k++) {
        double stiffness = k < group->low ? spare.damping : (k >= own) * h->sigma[k] * h->sigma[k] + h->lambda2[k];
        qp->root[k] = sqrt(max2(stiffness, spare.indifferent));
        if (k < group->low)
            qp->goal[k] = stiffness > 0.0 ? 0.0 : qp->x[k];
        else
            qp->goal[k] = h->target[k] * (k < own ? 1.0 : min2(1.0, stiffness / spare.indifferent));
    }
    for (idx d = first->entry + first->entries; d < group->demands.end; d++) {
        if (h->one_sided[h->source[d]])
            continue;
        double value = qp->y[h->stride + d];
        for (idx k = group->low; k < group->top; k++)
            value += qp->basis[k * qp->stride + h->stride + d] * (h->target[k] - qp->x[k]);
        h->demand[d] = (Demand){h->demand[d].row, value, value, 1.0};
    }
    bool is_alone = group->low == group->top && spare.damping == 0.0;
    if (group->top > 0 && !(is_alone && missed2(h, group->demands) == 0.0))
        give_way(h, group->top, group->demands, is_alone, warm_set(h, first - h->level));
    double lost2 = missed2(h, group->demands);
    for (idx k = own; k < group->top; k++) {
        double lost = h->sigma[k] * (h->target[k] - qp->x[k]);
        lost2 += lost * lost;
    }
    return lost2;
}

/* Joints held at a bound make singularities that the SVD does not see. So `auto` damps once more, on
 * every free coordinate, by the velocity that the bounds took from the group. */
static void damp_by_loss(Hierarchy *h, const Group *group, double least, bool has_rows)
{
    Qp *qp = &h->qp;
    idx own = group->first->free - group->first->rank;
    /* Slowing the bystanders too would change nothing for this group, and cost many iterations. */
    double *spared = h->x;
    bystanders(h, group->first, has_rows, spared);
    dots(qp->dx, qp->basis, group->low, qp->stride, spared, h->n);
    for (idx k = 0; k < group->top; k++) {
        double stiffness = qp->root[k] * qp->root[k];
        double by_demands = k >= group->low && k < own ? h->sigma[k] * h->sigma[k] : 0.0;
        double raised = max2(stiffness, least - by_demands);
        qp->root[k] = sqrt(raised);
        qp->goal[k] = k < group->low ? qp->dx[k] : qp->goal[k] * stiffness / raised;
    }
}

/* How far the group's target is beyond the rows above it, in rad/s. */
static double pressure(const Hierarchy *h, const Group *group)
{
    const Qp *qp = &h->qp;
    double most = 0.0;
    for (idx entry = h->stride; entry < qp->width; entry++) {
        if (qp->lo[entry] == -INFINITY)
            continue;
        const double *row = h->demand[entry - h->stride].row;
        double beyond = qp->lo[entry] - qp->y[entry];
        for (idx k = 0; k < group->top; k++)
            beyond -= qp->basis[k * qp->stride + entry] * ((k < group->low ? 0.0 : h->target[k]) - qp->x[k]);
        most = max2(beyond / sqrt(plain_dot(row, row, h->n) + 1e-300), most);
    }
    return most;
}

/* How fast a tied orientation asks to turn, beyond what this velocity gives it, if any. */
static double turning(const Hierarchy *h, const Level *orientation, const double *velocity)
{
    double unmet2 = 0.0;
    for (idx d = orientation->entry; d < orientation->entry + orientation->entries; d++) {
        double value = velocity ? plain_dot(h->demand[d].row, velocity, h->n) : 0.0;
        double unmet = clamp(value, h->demand[d].least, h->demand[d].most) - value;
        unmet2 += unmet * unmet;
    }
    return sqrt(unmet2);
}

/* The weight of a tied orientation beside a position that has lost velocity to a contact. It makes
 * the cost |position's loss| + WORTH_OF_A_RADIAN |orientation's|. */
static double orientation_weight(const Hierarchy *h, const Group *position, double lost)
{
    const Level *orientation = position->first + 1;
    double pull = WORTH_OF_A_RADIAN * min2(lost, h->scales[position->first->start] * pressure(h, position));
    return pull > 0.0 ? sqrt(pull / max2(pull, turning(h, orientation, h->in.previous))) : 0.0;
}

/* The group's unbounded optimum into `target`. */
static void aim_group(Hierarchy *h, const Group *group)
{
    for (Level *level = group->first; level <= group->last; level++) {
        if (level->rank > 0)
            aim(h, level, h->frozen);
        for (idx k = level->free - level->rank; k < level->free; k++)
            h->frozen[k] = h->target[k];
    }
}

/* After aim_group. */
static void solve_group(Hierarchy *h, const Group *group, bool has_rows, bool is_paced)
{
    Level *first = group->first;
    double norm2 = first->norm2, damping = take_inequalities(h, group, &norm2);
    Spare spare = {max2(INDIFFERENT * norm2 / max2((double)first->rank, 1.0), 1e-100), damping};
    double mean = first->rank ? first->scale.mean : h->scales[first->start], negligible2 = 1e-12 * mean * mean;
    double lost2 = is_paced && is_out_of_step(h, group) ? INFINITY : approach_target(h, group, spare);
    if (lost2 > negligible2 && is_paced) {
        limit_change(h, group);
        if (approach_target(h, group, spare) > negligible2 && scale_to_bound(h, group))
            approach_target(h, group, spare);
    } else if (lost2 > negligible2 && group->top > 0) {
        /* Rows of curvature already damp every joint of their level. */
        bool damps = h->damping.method == DAMP_AUTO && first->strain < 1.0;
        bool may_borrow = first->is_tied && group->last == first && first[1].size && h->in.pace;
        double weight = may_borrow ? orientation_weight(h, group, sqrt(lost2)) : 0.0;
        Range borrowed = {group->demands.end, group->demands.end + (weight > 0.0 ? first[1].entries : 0)};
        weigh(h, borrowed, weight);
        if (damps)
            damp_by_loss(h, group, h->damping.time * mean * sqrt(lost2), has_rows || group->last > first || weight > 0.0);
        if (damps || weight > 0.0)
            give_way(h, group->top, (Range){group->demands.first, borrowed.end}, false, warm_set(h, first - h->level));
        weigh(h, borrowed, 0.0);
        freeze(h, borrowed);
    }
    freeze(h, group->demands);
    for (idx k = group->low; k < group->top; k++)
        h->frozen[k] = h->qp.x[k];
}

/* While only speed, acceleration or jerk limits are in its way, a tied pose is solved as one level,
 * for the velocity that its two levels would have without them. So it slows down as a whole. */
static int solve_bounded(Hierarchy *h, idx count, idx free, idx row_count)
{
    Qp *qp = &h->qp;
    idx floors = h->task_demands + row_count, demands = list_safety_demands(h, row_count);
    start_qp(h, free, demands);
    bool may_pace = h->in.pace && keeps_rows(h, row_count, h->in.previous, TOUCHING), has_rows = row_count > 0;
    if (may_pace)
        start_pacing(h);
    bool is_relaxed = solve_safety(h, (Range){h->task_demands, floors}, warm_set(h, h->levels + WARM_FLOORS));
    is_relaxed |= solve_safety(h, (Range){floors, demands}, warm_set(h, h->levels + WARM_ESCAPES));
    for (idx d = 0; d < h->task_demands; d++)
        has_rows |= h->one_sided[h->source[d]];
    for (Level *level = h->level; level < h->level + h->levels; level++) {
        if (level->rank == 0 && level->entries == 0)
            continue;
        const Level *last = level + level->is_tied;
        may_pace = may_pace && keeps_ranges(h, level->entry, last->entry + last->entries, h->in.previous, TOUCHING);
        bool is_clear = may_pace && has_clear_way(h, level);
        bool is_whole = is_clear && level->is_tied && level->rank > 0 && has_clear_way(h, level + 1);
        Group group = group_of(level, level + is_whole);
        aim_group(h, &group);
        Group position = group_of(level, level);
        bool brakes = is_clear && (is_whole ? is_braking_hard(h, &position) : is_braking(h, &position));
        /* A little tilt may keep the position from passing its goal, but no more. */
        if (is_whole && brakes && level[1].size && turning(h, level + 1, NULL) < SLIGHT_TURN * h->scales[level[1].start])
            group = position;
        solve_group(h, &group, has_rows, is_clear && level->rank > 0 && (!brakes || group.last > level));
        level = group.last;
    }
    if (free > 0) {
        aim_last(h, count, free, h->frozen);
        for (idx k = 0; k < free; k++) {
            qp->goal[k] = h->target[k];
            qp->root[k] = 1.0;
        }
        qp_solve(qp, free, warm_set(h, h->levels + WARM_Z));
    }
    return qp->is_unfinished ? SOLVED_UNFINISHED : is_relaxed ? SOLVED_RELAXED : SOLVED_BOUNDED;
}
