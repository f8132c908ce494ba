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
    double *part = qp->dx;
    for (idx a = 0; a < qp->active; a++) {
        part[a] = dot(qp->q + a * qp->qstride, v, k);
        along[a] += part[a];
    }
    EACH_VECTOR(j, k) {
        vec sum = ZERO;
        for (idx a = 0; a < qp->active; a++)
            sum += part[a] * AT(qp->q + a * qp->qstride + j);
        AT(v + j) -= sum;
    }
}

/* Projects v, and once more if most of it cancelled. Returns |v|^2 after, and before in *whole. */
static double qp_orthogonalise(const Qp *qp, double *v, double *along, idx k, double *whole)
{
    for (idx a = 0; a < qp->active; a++)
        along[a] = 0.0;
    *whole = dot(v, v, k);
    if (qp->active == 0)
        return *whole;
    qp_project(qp, v, along, k);
    double left = dot(v, v, k);
    if (left < 0.25 * *whole) {
        qp_project(qp, v, along, k);
        left = dot(v, v, k);
    }
    return left;
}

static void qp_add(Qp *qp, idx entry, int side, idx k)
{
    double *normal = qp->q + qp->active * qp->qstride, *r = qp->r + qp->active * qp->qstride;
    for (idx i = 0; i < PAD(k); i++)
        normal[i] = i < k ? side * qp->basis[i * qp->stride + entry] * qp->inverse[i] : 0.0;
    double whole, left = qp_orthogonalise(qp, normal, r, k, &whole);
    if (qp->active == k || !(left > 1e-28 * whole)) {
        qp->side[entry] = DEPENDENT;
        return;
    }
    double length = r[qp->active] = sqrt(left), inverse = 1.0 / length;
    EACH_VECTOR(j, k) AT(normal + j) *= inverse;
    qp->side[entry] = (signed char)side;
    qp->members[qp->active++] = entry;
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

/* The member with the most negative multiplier, or -1 at the optimum. */
static idx qp_worst_member(Qp *qp, double pull2)
{
    idx worst = -1;
    double lowest = -1e-13 * sqrt(pull2);
    for (idx a = qp->active - 1; a >= 0; a--) {
        const double *r = qp->r + a * qp->qstride;
        double multiplier = qp->along[a] / r[a];
        if (qp->along[a] < lowest) {
            lowest = qp->along[a];
            worst = a;
        }
        for (idx b = 0; b < a; b++)
            qp->along[b] -= multiplier * r[b];
    }
    return worst;
}

/* Moves along `step` until a bound stops it. Returns that bound's entry, or -1. */
static idx qp_advance(Qp *qp, idx k)
{
    EACH_VECTOR(j, k) AT(qp->dx + j) = AT(qp->step + j) * AT(qp->inverse + j);
    combine(qp->dy, qp->dx, qp->basis, k, qp->stride, qp->width);
    double noise = 1e-12 * (1.0 + sqrt(dot(qp->dx, qp->dx, k))), share = 1.0;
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
    return blocker;
}

/* Optimises the first k variables, from the feasible point in x and y. */
static void qp_solve(Qp *qp, idx k)
{
    for (idx i = 0; i < PAD(k); i++) {
        qp->inverse[i] = i < k ? 1.0 / qp->root[i] : 0.0;
        qp->root[i] = i < k ? qp->root[i] : 0.0;
    }
    qp->active = 0;
    memset(qp->side, 0, (size_t)qp->width);

    for (idx iteration = 0; iteration < 20 + 4 * (k + qp->width); iteration++) {
        EACH_VECTOR(j, k) AT(qp->step + j) = (AT(qp->goal + j) - AT(qp->x + j)) * AT(qp->root + j);
        double pull2, left = qp_orthogonalise(qp, qp->step, qp->along, k, &pull2);
        if (qp->active < k && left > 1e-30 * pull2) {
            idx blocker = qp_advance(qp, k);
            if (blocker >= 0) {
                qp_add(qp, blocker, qp->dy[blocker] > 0.0 ? 1 : -1, k);
                continue;
            }
        }
        idx worst = qp_worst_member(qp, pull2);
        if (worst < 0)
            return;
        qp_drop(qp, worst, k);
    }
}
