/* The one form that every rank with inequalities has (Kanoun, Lamiraux and Wieber):
 *
 *     minimise    the cost of the free coordinates + sum (weight w)^2
 *     subject to  least <= row . v + w <= most,   and the bounds that higher ranks have left.
 *
 * Afterwards each row's bounds are widened to where it got, and hold for all ranks below. Entries of
 * the QP's y are the joint velocities, then the demands' values. */

#define MET 1e-10 /* a demand that is missed by less is met */
#define ROUNDS 24 /* of choosing the rows that give way */

typedef struct {
    idx first, end;
} Range;

static double miss(const Hierarchy *h, idx d)
{
    double value = h->qp.y[h->stride + d];
    return clamp(value, h->demand[d].least, h->demand[d].most) - value;
}

static double missed2(const Hierarchy *h, Range range)
{
    double sum = 0.0;
    for (idx d = range.first; d < range.end; d++) {
        double missed = h->demand[d].weight * miss(h, d);
        sum += missed * missed;
    }
    return sum;
}

static void weigh(Hierarchy *h, Range range, double weight)
{
    for (idx d = range.first; d < range.end; d++)
        h->demand[d].weight = weight;
}

/* Bounds each demand that takes part, no tighter than it is now. Frees the others. */
static void freeze(Hierarchy *h, Range range)
{
    Qp *qp = &h->qp;
    for (idx d = range.first, entry = h->stride + d; d < range.end; d++, entry++) {
        const Demand *demand = h->demand + d;
        qp->lo[entry] = demand->weight > 0.0 ? min2(demand->least, qp->y[entry]) : -INFINITY;
        qp->hi[entry] = demand->weight > 0.0 ? max2(demand->most, qp->y[entry]) : INFINITY;
    }
}

/* Makes the demand's w the QP's variable number `place`. */
static void add_slack(Hierarchy *h, idx d, idx place)
{
    Qp *qp = &h->qp;
    idx entry = h->stride + d;
    double *vector = qp->basis + place * qp->stride;
    EACH_VECTOR(j, qp->width) AT(vector + j) = ZERO;
    vector[entry] = 1.0;
    qp->y[entry] += qp->x[place] = miss(h, d);
    qp->lo[entry] = h->demand[d].least;
    qp->hi[entry] = h->demand[d].most;
    qp->goal[place] = 0.0;
    qp->root[place] = h->demand[d].weight;
}

static bool is_in_the_way(const Hierarchy *h, idx d, const signed char *side)
{
    return h->demand[d].weight > 0.0 && (side[d] || fabs(miss(h, d)) > MET);
}

/* Solves that problem on the first `free` coordinates. Their basis vectors are the last that are
 * still needed, so the w take the places after them.
 *
 * A row whose w would be 0 is a plain bound, and of hundreds of contacts most are. So only the rows
 * that are missed, or were in the way, get a w; and it solves again while another is in the way.
 * With `is_alone` the coordinates have no cost to speak of, so to meet all demands is best. */
static void give_way(Hierarchy *h, idx free, Range range, bool is_alone, signed char *warm)
{
    Qp *qp = &h->qp;
    const signed char *side = warm + h->stride;
    for (idx round = 0, count = 0; round < ROUNDS; round++) {
        bool is_afresh = round == 0 || count == h->slack_room; /* otherwise a w stays, or rounds could cycle */
        freeze(h, range);
        count = 0;
        for (idx d = range.first; d < range.end; d++) {
            bool needs = (h->has_slack[d] && !is_afresh) || is_in_the_way(h, d, side);
            if ((h->has_slack[d] = needs && count < h->slack_room))
                add_slack(h, d, free + count++);
        }
        qp_solve(qp, free + count, warm);
        bool is_held = false;
        for (idx d = range.first, slack = 0; d < range.end; d++)
            if (h->has_slack[d])
                qp->y[h->stride + d] -= qp->x[free + slack++];
            else
                is_held |= is_in_the_way(h, d, side);
        if (!is_held || (is_alone && missed2(h, range) < MET * MET))
            return;
    }
    qp->is_unfinished = true;
}
