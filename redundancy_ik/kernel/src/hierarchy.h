/* The hierarchy. Its ranks are, from the top:
 *
 *     lower <= v <= upper       the joints' limits, which always hold
 *     rows v >= row_floor       come no nearer
 *     rows v >= row_lower       get away
 *     J_i v = reference_i       for each level i of tasks, with >= on its one-sided rows
 *     v = z
 *
 * Each is met in the sense of least squares, among the velocities that are best for all above it.
 * A level's cost also has the damping sum_k lambda_k^2 (V_k . v)^2, where V_k are the right singular
 * vectors of its equalities within the null space of those above.
 *
 * This file has the equalities, which give the answer if no inequality is in its way.
 *
 * All levels' V_k and the final null space make one orthonormal basis, kept as a product of
 * reflections. In its coordinates x, levels take entries from the top down, and the remaining
 * null space is always the first `free` entries. */

#define COSINE_TOLERANCE 2e-11
/* A level with rows of curvature has more rows than rank, and the last sweeps would only grind the
 * spare ones down to nothing. Priorities depend on neither of these. */
#define CURVED_TOLERANCE 1e-6
#define CURVED_FLOOR 1e-8

/* The relative stiffness that makes a level's QP strictly convex on the coordinates that it
 * does not care about. Too small to bias the level. */
#define INDIFFERENT 1e-12

/* Copies a caller's row into a padded one. */
INLINE void copy_row(double *to, const double *from, idx n)
{
    idx j = 0;
    for (; j + LANES <= n; j += LANES)
        AT(to + j) = load_unaligned(from + j);
    if (j == n)
        return;
    vec rest = ZERO; /* stored whole: loading a vector waits long for stores to its single lanes */
    for (int lane = 0; lane < LANES; lane++)
        SET_LANE(rest, lane, j + lane < n ? from[j + lane] : 0.0);
    AT(to + j) = rest;
}

/* Copies a row to `place` in the work matrix. Returns whether it asks for anything. */
INLINE bool gather_row(Hierarchy *h, Level *level, idx place, const double *row, double wanted, double scale)
{
    double *to = h->work + place * h->stride, *support = h->support + (level - h->level) * h->stride;
    copy_row(to, row, h->n);
    vec squares = ZERO;
    EACH_VECTOR(j, h->n) {
        if (h->joint_scales)
            AT(to + j) *= AT(h->joint_scale + j);
        AT(support + j) += AT(to + j) * AT(to + j);
        squares += AT(to + j) * AT(to + j);
    }
    double norm2 = total(squares);
    level->norm2 += norm2;
    level->wanted2 += wanted * wanted;
    h->wanted[place] = wanted;
    h->row_scale[place] = scale;
    return norm2 != 0.0 || wanted != 0.0;
}

/* Copies the equalities that are not empty, then z. Returns their count, or -1 for unusable numbers. */
static idx gather(Hierarchy *h)
{
    double everything = 0.0;
    idx count = 0, curved = 0;
    for (Level *level = h->level; level < h->level + h->levels; curved += level++->extra) {
        level->first = count;
        level->norm2 = level->wanted2 = level->strain = 0.0;
        double *support = h->support + (level - h->level) * h->stride;
        EACH_VECTOR(j, h->n) AT(support + j) = ZERO;
        for (idx i = level->start; i < level->start + level->size; i++)
            if (!h->one_sided[i])
                count += gather_row(h, level, count, h->jacobian + i * h->n, h->reference[i], h->scales[i]);
        if (level->extra && level->size) {
            const double *state = h->curved_levels + 2 * (level - h->level); /* the count, and the weight */
            level->strain = state[1];
            for (idx i = 0; i < level->extra && i < state[0]; i++)
                count += gather_row(h, level, count, h->curved_rows + (curved + i) * h->n,
                                    h->curved_reference[curved + i], h->scales[level->start]);
        }
        everything += level->norm2 + level->wanted2;
        if (count - level->first != level->svd.rows)
            jacobi_restart(&level->svd, count - level->first);
    }
    double *z = h->work + count * h->stride;
    copy_row(z, h->in.z, h->n);
    return everything + dot(z, z, h->n) < HUGE_INPUT * HUGE_INPUT ? count : -1;
}

/* Measures the rows. If the warm start has left each length nearly as it was, one sweep will do. */
static bool is_warm(Jacobi *svd, idx columns, double norm2, const double *before)
{
    for (idx i = 0; i < svd->rows; i++) {
        const double *b = svd->b + i * svd->bstride;
        svd->norm2[i] = dot(b, b, columns);
        if (fabs(svd->norm2[i] - before[i]) > 0.1 * before[i] + 1e-4 * norm2)
            return false;
    }
    return true;
}

/* The level's SVD inside the remaining null space; then one reflection for each singular
 * direction turns that direction into a coordinate, in every row below too. */
static void decompose(Hierarchy *h, Level *level, idx count)
{
    Jacobi *svd = &level->svd;
    idx k = level->free, below = level->first + svd->rows;
    level->rank = 0;
    if (k == 0 || level->norm2 < 1.0 / (HUGE_INPUT * HUGE_INPUT))
        return;
    const idx stride = h->stride;
    for (idx i = 0; level->strain > 0.0 && i < svd->rows; i++)
        h->residual[i] = svd->norm2[i];
    jacobi_turn(svd, h->work + level->first * stride, stride, k);
    if (level->strain > 0.0 && is_warm(svd, k, level->norm2, h->residual))
        jacobi_sweep_long_rows(svd, k, CURVED_FLOOR * level->norm2, CURVED_TOLERANCE);
    else
        jacobi_sweep(svd, k, 1e-26 * level->norm2, COSINE_TOLERANCE, h->max_sweeps);
    jacobi_rank_rows(svd, k);

    double least2 = RANK_TOLERANCE * RANK_TOLERANCE * level->norm2;
    for (idx place = 0; place < svd->rows && k > 0; place++) {
        idx row = svd->order[place];
        if (svd->norm2[row] <= least2)
            break;
        double *b = svd->b + row * svd->bstride, *v = h->reflector + (k - 1) * stride;
        EACH_VECTOR(j, tail(k)) AT(v + j) = AT(b + j);
        AT(v + tail(k)) = AT(b + tail(k)) * tail_mask(k);
        double norm2 = dot(v, v, k), pivot = b[k - 1];
        if (norm2 <= least2)
            continue; /* only after too few sweeps */
        double norm = copysign(sqrt(norm2), pivot), beta = 1.0 / (norm2 + norm * pivot);
        AT(v + tail(k)) += norm * tail_unit(k);
        for (idx later = place + 1; later < svd->rows; later++)
            reflect(svd->b + svd->order[later] * svd->bstride, 1, 0, v, beta, k);
        reflect(h->work + below * stride, count + 1 - below, stride, v, beta, k);
        k--;
        h->beta[k] = beta;
        h->sigma[k] = -norm; /* signed: the coordinate may point against the singular vector */
        level->kept[level->rank++] = row;
    }
}

/* With the coordinates of higher levels as in x, the level's unbounded optimum into `target`. */
static void aim(Hierarchy *h, Level *level, const double *x)
{
    const Jacobi *svd = &level->svd;
    idx m = svd->rows, top = level->free, low = top - level->rank;
    idx start = top & ~(idx)(LANES - 1), length = h->n - start;
    double *fixed = h->target, outside2 = 0.0, used2 = 0.0;
    if (top < h->n) {
        for (idx j = start; j < h->stride; j++)
            fixed[j] = j >= top && j < h->n ? x[j] : 0.0;
        used2 = dot(fixed + start, fixed + start, length);
    }
    for (idx i = 0; i < PAD(m); i++) {
        idx row = level->first + i;
        double wanted = i < m ? h->wanted[row] : 0.0;
        if (i < m && top < h->n)
            wanted -= dot(h->work + row * h->stride + start, fixed + start, length);
        h->residual[i] = wanted;
    }
    level->scale = level_scale(m, h->row_scale + level->first, h->residual);
    level->scale.mean *= 1.0 - (1.0 - CURVED_SHARE) * level->strain;
    for (idx k = top - 1; k >= low; k--)
        h->along[k] = dot(svd->u + level->kept[top - 1 - k] * svd->ustride, h->residual, m);
    if (level->rank < m) {
        for (idx k = top - 1; k >= low; k--)
            add_scaled(h->residual, -h->along[k], svd->u + level->kept[top - 1 - k] * svd->ustride, m);
        outside2 = dot(h->residual, h->residual, m);
    }
    /* Rows under CURVED_FLOOR are not quite nothing, and the unmet velocity along them is large. */
    for (idx place = level->rank; level->strain > 0.0 && place < m; place++) {
        idx row = svd->order[place];
        double unmet = dot(svd->u + row * svd->ustride, h->residual, m);
        for (idx k = low; k < top; k++)
            h->along[k] += unmet * svd->b[row * svd->bstride + k] / h->sigma[k];
    }
    damping_factors(&h->damping, level->rank, h->sigma + low, h->along + low, outside2,
                    level->scale, used2, h->lambda2 + low);
    /* B is triangular in these coordinates, and diagonal once the sweeps have converged.
     * Substituting keeps an undamped answer exact when they have not. */
    for (idx k = top - 1; k >= low; k--) {
        const double *b = svd->b + level->kept[top - 1 - k] * svd->bstride;
        double along = h->along[k], gain = h->sigma[k] / (h->sigma[k] * h->sigma[k] + h->lambda2[k]);
        for (idx j = top - 1; j > k; j--)
            along -= b[j] * h->target[j];
        h->target[k] = gain * along;
    }
}

/* z on the first `free` coordinates, into `target`. */
static void aim_last(Hierarchy *h, idx count, idx free, const double *x)
{
    const double *z = h->work + count * h->stride;
    double share = 1.0;
    if (h->damping.method == DAMP_BOUNDED) {
        double left2 = h->damping.max_norm * h->damping.max_norm, z2 = 0.0;
        for (idx k = free; k < h->n; k++)
            left2 -= x[k] * x[k];
        for (idx k = 0; k < free; k++)
            z2 += z[k] * z[k];
        if (z2 > left2)
            share = left2 > SPENT_BUDGET ? sqrt(left2 / z2) : 0.0;
    }
    for (idx k = 0; k < free; k++)
        h->target[k] = share * z[k];
}
