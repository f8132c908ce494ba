/* The hierarchy's inputs beside its equalities: scaled, checked, and held against an answer. */

/* With v = S u, the plain answer for u is the weighted one for v. False for unusable scales. */
static bool scale_columns(Hierarchy *h, idx row_count)
{
    const idx n = h->n;
    const Columns *given = &h->given;
    double *z = h->scaled, *lower = z + n, *upper = lower + n, *previous = upper + n, *pace = previous + n;
    double *rows = pace + PACE_ROWS * n;
    h->in = (Columns){z, lower, upper, rows, previous, given->pace ? pace : NULL};
    for (idx j = 0; j < n; j++) {
        double scale = h->joint_scale[j] = h->joint_scales[j], inverse = 1.0 / scale;
        if (!(scale > 1e-12 && scale < 1e12))
            return false;
        z[j] = inverse * given->z[j];
        lower[j] = inverse * given->lower[j];
        upper[j] = inverse * given->upper[j];
        for (idx row = 0; row < row_count; row++)
            rows[row * n + j] = scale * given->rows[row * n + j];
        if (!given->pace)
            continue;
        previous[j] = inverse * given->previous[j];
        for (idx row = 0; row < PACE_ROWS; row++)
            pace[row * n + j] = inverse * given->pace[row * n + j];
    }
    return true;
}

/* Copies the task rows that the QP needs one by one. False for unusable numbers. */
static bool gather_task_demands(Hierarchy *h)
{
    double everything = 0.0;
    for (idx d = 0; d < h->task_demands; d++) {
        const double *from = h->jacobian + h->source[d] * h->n;
        double *row = h->task_rows + d * h->n, reference = h->reference[h->source[d]];
        for (idx j = 0; j < h->n; j++)
            row[j] = h->joint_scales ? h->joint_scale[j] * from[j] : from[j];
        h->demand[d] = (Demand){row, reference, h->one_sided[h->source[d]] ? INFINITY : reference, 0.0};
        everything += plain_dot(row, row, h->n) + reference * reference;
    }
    return everything < HUGE_INPUT * HUGE_INPUT;
}

static bool bounds_usable(const Hierarchy *h, idx row_count)
{
    const Columns *in = &h->in;
    bool usable = true;
    for (idx j = 0; j < h->n; j++)
        usable &= (in->lower[j] <= in->upper[j]) & (in->lower[j] < HUGE_INPUT) & (in->upper[j] > -HUGE_INPUT);
    for (idx j = 0; j < row_count * h->n; j++)
        usable &= fabs(in->rows[j]) < HUGE_INPUT;
    for (idx row = 0; row < row_count; row++)
        usable &= (h->row_lower[row] < HUGE_INPUT) & (h->row_floor[row] < HUGE_INPUT);
    return usable;
}

/* Whether v keeps the safety rows, with this much to spare. */
static bool keeps_rows(const Hierarchy *h, idx row_count, const double *v, double spare)
{
    for (idx row = 0; row < row_count; row++)
        if (!(plain_dot(h->in.rows + row * h->n, v, h->n) >= h->row_lower[row] + spare))
            return false;
    return true;
}

/* The same for the one-sided rows among the tasks' demands from `first` to before `end`. */
static bool keeps_ranges(const Hierarchy *h, idx first, idx end, const double *v, double spare)
{
    for (idx d = first; d < end; d++)
        if (h->one_sided[h->source[d]] &&
            !(plain_dot(h->demand[d].row, v, h->n) >= h->demand[d].least + spare * h->scales[h->source[d]]))
            return false;
    return true;
}

static bool feasible(const Hierarchy *h, idx row_count, const double *v)
{
    bool inside = true;
    for (idx j = 0; j < h->n; j++)
        inside &= (v[j] >= h->in.lower[j]) & (v[j] <= h->in.upper[j]);
    return inside && keeps_rows(h, row_count, v, 0.0) && keeps_ranges(h, 0, h->task_demands, v, 0.0);
}
