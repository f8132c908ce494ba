/* A primal active-set method for the Qp of kernel.h. It starts from a feasible point and every
 * iterate stays feasible. That matters twice: below a saturated level the feasible set is often
 * a single point, which a dual method loses to rounding; and the iteration limit can then cost
 * accuracy but never a bound or a priority.
 *
 * In the variables root * x the cost is a plain distance, so a step is a projection. */

#define DEPENDENT 2

/* Takes the working set's part out of v, and adds its coordinates to `along`. */
INLINE void qp_project(const Qp *qp, double *v, double *along, idx k)
{
    double *part = qp->dx, *taken = qp->q + (qp->active + 1) * qp->qstride;
    dots(part, qp->q, qp->active, qp->qstride, v, k);
    add_scaled(along, 1.0, part, qp->active);
    combine(taken, part, qp->q, qp->active, qp->qstride, k);
    add_scaled(v, -1.0, taken, k);
}

/* Projects v, and once more if most of it cancelled. Returns |v|^2 after, and before in *whole. */
static double qp_orthogonalise(const Qp *qp, double *v, double *along, idx k, double *whole)
{
    EACH_VECTOR(a, qp->active) AT(along + a) = ZERO;
    *whole = dot(v, v, k);
    if (qp->active == 0)
        return *whole;
    qp_project(qp, v, along, k);
    double left = dot(v, v, k);
    if (left < 0.01 * *whole) {
        qp_project(qp, v, along, k);
        left = dot(v, v, k);
    }
    return left;
}

/* False if less of the bound's normal than `least`, or than rounding, is new to the working set. */
static bool qp_add(Qp *qp, idx entry, int side, idx k, double least)
{
    double *normal = qp->q + qp->active * qp->qstride, *r = qp->r + qp->active * qp->qstride;
    EACH_VECTOR(j, k) {
        vec column = ZERO;
        for (int lane = 0; lane < LANES; lane++)
            SET_LANE(column, lane, qp->basis[(j + lane) * qp->stride + entry]);
        AT(normal + j) = (double)side * column * AT(qp->inverse + j);
    }
    double whole, left = qp_orthogonalise(qp, normal, r, k, &whole);
    if (qp->active == k || !(left > max2(1e-28 * whole, least * least)))
        return false;
    double length = r[qp->active] = sqrt(left), inverse = 1.0 / length;
    EACH_VECTOR(j, k) AT(normal + j) *= inverse;
    qp->side[entry] = (signed char)side;
    qp->members[qp->active++] = entry;
    return true;
}

static void qp_drop(Qp *qp, idx place, idx k)
{
    idx stride = qp->qstride;
    qp->side[qp->members[place]] = 0;
    for (idx entry = 0; entry < qp->width; entry++)
        if (qp->side[entry] == DEPENDENT)
            qp->side[entry] = 0;
    /* Without its row, r has one entry too many in each later row: rotate those away. */
    for (idx a = place; a + 1 < qp->active; a++) {
        double *next = qp->r + (a + 1) * stride;
        double inverse = 1.0 / sqrt(next[a] * next[a] + next[a + 1] * next[a + 1]);
        double c = next[a] * inverse, s = next[a + 1] * inverse;
        for (double *r = next; r < qp->r + qp->active * stride; r += stride) {
            double x = r[a], y = r[a + 1];
            r[a] = c * x + s * y;
            r[a + 1] = c * y - s * x;
        }
        rotate(qp->q + a * stride, qp->q + (a + 1) * stride, c, s, k);
        memcpy(next - stride, next, (size_t)(a + 1) * sizeof(double));
        qp->members[a] = qp->members[a + 1];
    }
    qp->active--;
}

/* The member with the most negative multiplier, or -1 at the optimum. With `by_order`, the first
 * entry that has a negative one: that is slower, but cannot cycle at a degenerate vertex (Bland). */
static idx qp_worst_member(Qp *qp, double pull2, bool by_order)
{
    idx worst = -1;
    double lowest = -1e-13 * sqrt(pull2);
    for (idx a = qp->active - 1; a >= 0; a--) {
        const double *r = qp->r + a * qp->qstride;
        double multiplier = qp->along[a] / r[a];
        if (qp->along[a] < lowest && !(by_order && worst >= 0 && qp->members[worst] < qp->members[a])) {
            lowest = by_order ? lowest : qp->along[a];
            worst = a;
        }
        for (idx b = 0; b < a; b++)
            qp->along[b] -= multiplier * r[b];
    }
    return worst;
}

/* Moves along `step` until a bound stops it, and leaves the rest of the way in `step`. Returns
 * that bound's entry, or -1. A bound that moves by no more than `noise` does not count. */
static idx qp_advance(Qp *qp, idx k, double noise)
{
    EACH_VECTOR(j, k) AT(qp->dx + j) = AT(qp->step + j) * AT(qp->inverse + j);
    combine(qp->dy, qp->dx, qp->basis, k, qp->stride, qp->width);
    double share = 1.0;
    idx blocker = -1;
    EACH_VECTOR(j, qp->width) {
        vec move = AT(qp->dy + j), y = AT(qp->y + j);
        vec room = if_above(move, ZERO, AT(qp->hi + j) - y, y - AT(qp->lo + j));
        room = if_above(room, ZERO, room, ZERO);
        move = if_above(move, ZERO, move, -move);
        if (!any_above(move, room + noise))
            continue;
        for (int lane = 0; lane < LANES; lane++) {
            double m = LANE(move, lane), r = LANE(room, lane);
            if (m > r + noise && !qp->side[j + lane] && r < share * m) {
                share = r / m;
                blocker = j + lane;
            }
        }
    }
    add_scaled(qp->x, share, qp->dx, k);
    add_scaled(qp->y, share, qp->dy, qp->width);
    EACH_VECTOR(j, k) AT(qp->step + j) *= 1.0 - share;
    return blocker;
}

/* Optimises the first k variables, from the feasible point in x and y. `warm` has the sides of an
 * earlier working set, and gets those of this one; its bounds that are still tight start the set. */
static void qp_solve(Qp *qp, idx k, signed char *warm)
{
    double softest = 0.0, pull2 = 0.0, left = 0.0, projected = 0.0;
    for (idx i = k; i < PAD(k); i++)
        qp->root[i] = INFINITY;
    EACH_VECTOR(j, k) AT(qp->inverse + j) = 1.0 / AT(qp->root + j);
    for (idx i = 0; i < PAD(k); i++) {
        qp->root[i] = i < k ? qp->root[i] : 0.0;
        softest = i < k ? max2(softest, qp->inverse[i]) : softest;
    }
    qp->active = 0;
    memset(qp->side, 0, (size_t)qp->width);
    for (idx entry = 0; entry < qp->width; entry++) {
        int side = warm[entry];
        if ((side == 1 && qp->y[entry] > qp->hi[entry] - 1e-11) ||
            (side == -1 && qp->y[entry] < qp->lo[entry] + 1e-11))
            qp_add(qp, entry, side, k, 1e-10 * softest);
    }

    bool fresh = true; /* whether to work the step out anew, rather than amend the last one */
    const idx limit = 40 + 8 * (k + qp->width);
    idx iterations = limit;
    for (; iterations > 0; iterations--) {
        if (fresh) {
            EACH_VECTOR(j, k) AT(qp->step + j) = (AT(qp->goal + j) - AT(qp->x + j)) * AT(qp->root + j);
            projected = left = qp_orthogonalise(qp, qp->step, qp->along, k, &pull2);
        }
        bool moves = qp->active < k && left > 1e-30 * pull2;
        idx blocker = moves ? qp_advance(qp, k, 1e-12 + 4e-15 * softest * sqrt(left)) : -1;
        if (blocker >= 0) {
            if (qp_add(qp, blocker, qp->dy[blocker] > 0.0 ? 1 : -1, k, 0.0)) {
                const double *normal = qp->q + (qp->active - 1) * qp->qstride;
                add_scaled(qp->step, -dot(normal, qp->step, k), normal, k);
            } else {
                qp->side[blocker] = DEPENDENT;
            }
            left = dot(qp->step, qp->step, k);
            fresh = left < 1e-4 * projected; /* its rounding is that of the size it started with */
            continue;
        }
        if (!fresh) { /* the multipliers need the pull on each member */
            EACH_VECTOR(j, k) AT(qp->step + j) = (AT(qp->goal + j) - AT(qp->x + j)) * AT(qp->root + j);
            dots(qp->along, qp->q, qp->active, qp->qstride, qp->step, k);
        }
        idx worst = qp_worst_member(qp, pull2, 4 * iterations < 3 * limit);
        if (worst < 0)
            break;
        qp_drop(qp, worst, k);
        fresh = true;
    }
    qp->is_unfinished |= iterations == 0;
    memcpy(warm, qp->side, (size_t)qp->width);
}
