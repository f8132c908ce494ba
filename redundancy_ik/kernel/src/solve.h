/* One solve: the plain recursion of hierarchy.h, then bounded.h if that breaks a bound. */

/* Writes the answer, or the slowest velocity the joint bounds allow if there is none. */
static int finish(Hierarchy *h, const double *v, int outcome)
{
    if (outcome != SOLVED_INVALID && !(dot(v, v, h->n) < INFINITY))
        outcome = SOLVED_INVALID;
    for (idx j = 0; j < h->n; j++) {
        double lower = h->given.lower[j], upper = h->given.upper[j];
        double value = outcome == SOLVED_INVALID ? 0.0 : (h->last[j] = v[j]) * (h->joint_scales ? h->joint_scale[j] : 1.0);
        value = clamp(value, lower, upper);
        if (outcome == SOLVED_INVALID && !(lower <= upper && fabs(value) < HUGE_INPUT))
            value = 0.0;
        h->out[j] = value;
        h->last_side[j] = (signed char)((value > upper - 1e-10) - (value < lower + 1e-10));
    }
    return outcome;
}

static int solve_levels(Hierarchy *h, idx row_count)
{
    if (h->joint_scales && !scale_columns(h, row_count))
        return finish(h, NULL, SOLVED_INVALID);
    idx count = gather(h), free = h->n;
    if (count < 0 || !bounds_usable(h, row_count) || !gather_task_demands(h))
        return finish(h, NULL, SOLVED_INVALID);

    for (Level *level = h->level; level < h->level + h->levels; level++) {
        level->free = free;
        decompose(h, level, count);
        if (level->rank == 0)
            continue;
        aim(h, level, h->x);
        for (idx k = free - level->rank; k < free; k++)
            h->x[k] = h->target[k];
        free -= level->rank;
    }
    aim_last(h, count, free, h->x);
    for (idx k = 0; k < free; k++)
        h->x[k] = h->target[k];
    for (idx k = free; k < h->n; k++)
        reflect(h->x, 1, 0, h->reflector + k * h->stride, h->beta[k], k + 1);

    if (feasible(h, row_count, h->x))
        return finish(h, h->x, SOLVED_FREE);
    return finish(h, h->qp.y, solve_bounded(h, count, free, row_count));
}

static int hierarchy_solve(Hierarchy *h, idx row_count)
{
    int outcome = solve_levels(h, row_count);
    if ((h->has_last_jacobian = h->in.pace && h->levels)) {
        const Level *last = h->level + h->levels - 1;
        memcpy(h->last_jacobian, h->jacobian, (size_t)((last->start + last->size) * h->n) * sizeof(double));
    }
    if (outcome == SOLVED_INVALID)
        hierarchy_forget(h);
    return outcome;
}

const Isa ISA = {ISA_NAME, jacobi_turn, jacobi_sweep, jacobi_rank_rows, hierarchy_solve};
