/* The warm-started one-sided Jacobi SVD of Maciejewski and Reagin, on rows. The carried factor
 * is U, which depends on A A^T alone and so survives any change of the null-space basis. */

#define SWEEP_LIMIT 60

/* B = U A, with last step's U. One row of U is first made orthonormal to the others again, so
 * rounding cannot build up however long the run. */
static void jacobi_turn(Jacobi *svd, const double *a, idx stride, idx columns)
{
    idx m = svd->rows;
    double *fresh = svd->u + svd->refresh * svd->ustride, *factors = svd->norm2;
    for (idx i = 0; i < m; i++)
        factors[i] = -dot(fresh, svd->u + i * svd->ustride, m);
    factors[svd->refresh] = 1.5 + 0.5 * factors[svd->refresh];
    combine(fresh, factors, svd->u, m, svd->ustride, m);
    svd->refresh = svd->refresh + 1 < m ? svd->refresh + 1 : 0;

    for (idx i = 0; i < m; i++) {
        double *b = svd->b + i * svd->bstride;
        combine(b, svd->u + i * svd->ustride, a, m, stride, columns);
        AT(b + tail(columns)) *= tail_mask(columns);
    }
}

/* Makes up to LANES disjoint pairs of rows orthogonal, with one pair's angle in each lane.
 * Returns 0 if they were already, 2 if a cosine or angle was over the tolerance's square root,
 * else 1: what such small rotations do to other pairs is under the tolerance. */
INLINE int rotate_pairs(const Jacobi *svd, const idx *first, const idx *second, int pairs, idx columns,
                        double floor2, double tolerance)
{
    vec xx[LANES], yy[LANES], xy[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        xx[lane] = yy[lane] = xy[lane] = ZERO;
        if (lane >= pairs)
            continue;
        const double *x = svd->b + first[lane] * svd->bstride;
        const double *y = svd->b + second[lane] * svd->bstride;
        EACH_VECTOR(j, columns) {
            xx[lane] += AT(x + j) * AT(x + j);
            yy[lane] += AT(y + j) * AT(y + j);
            xy[lane] += AT(x + j) * AT(y + j);
        }
    }
    vec a = totals(xx), b = totals(yy), p = totals(xy);
    /* A row under the floor is rounding noise, and has no direction to correct. */
    p = if_above(if_above(a, b, b, a), ZERO + floor2, p, ZERO);
    vec p2 = p * p, ab = tolerance * a * b, cosine, sine;
    if (!any_above(p2, tolerance * ab))
        return 0;

    vec difference = if_above(p2, ZERO, a - b, ZERO + 1.0), difference2 = difference * difference;
    if (any_above(p2, 1e-4 * difference2)) {
        vec gap = if_above(ZERO, difference, -difference, difference);
        vec twice = if_above(ZERO, difference, -2.0 * p, 2.0 * p);
        vec radius = root(difference2 + 4.0 * p2), sum = gap + radius;
        vec inverse = 1.0 / root(2.0 * radius * sum);
        cosine = sum * inverse;
        sine = twice * inverse;
    } else { /* small angles, as after a warm start: series need no square roots */
        vec t = p / difference;
        sine = t - 1.5 * t * (t * t);
        vec s2 = sine * sine;
        cosine = (1.0 - 0.5 * s2) - (s2 * s2) * (0.125 + 0.0625 * s2);
    }
    for (int lane = 0; lane < pairs; lane++) {
        double c = LANE(cosine, lane), s = LANE(sine, lane);
        idx i = first[lane], j = second[lane];
        rotate(svd->b + i * svd->bstride, svd->b + j * svd->bstride, c, s, columns);
        rotate(svd->u + i * svd->ustride, svd->u + j * svd->ustride, c, s, svd->rows);
    }
    return 1 + ((int)any_above(p2, 0.25 * ab) | any_above(p2, 0.25 * tolerance * difference2));
}

/* Sweeps all m rows, or just the m that are `chosen`. Takes its own copy of the sizes and pointers,
 * which a store to a row cannot then alias. */
INLINE int sweep_rows(Jacobi copy, idx m, const idx *chosen, idx columns, double floor2, double tolerance,
                      int max_sweeps)
{
    const Jacobi *svd = &copy;
    idx rounds = m - 1 + (m & 1);
    if (!chosen)
        copy.rows = m;
    int limit = max_sweeps > 0 && max_sweeps < SWEEP_LIMIT ? max_sweeps : SWEEP_LIMIT;
    for (int sweep = 0; sweep < limit; sweep++) {
        int rotated = 0;
        for (idx round = 0; round < rounds; round++) {
            /* With an odd count, the row that would meet the last one sits the round out. */
            for (idx seat = m & 1; 2 * seat < rounds;) {
                idx first[LANES] = {0}, second[LANES] = {0};
                int pairs = 0;
                for (; pairs < LANES && 2 * seat < rounds; pairs++, seat++) {
                    idx up = round + seat, down = round - seat;
                    first[pairs] = up < rounds ? up : up - rounds;
                    second[pairs] = seat == 0 ? rounds : down >= 0 ? down : down + rounds;
                    if (chosen) {
                        first[pairs] = chosen[first[pairs]];
                        second[pairs] = chosen[second[pairs]];
                    }
                }
                rotated |= rotate_pairs(svd, first, second, pairs, columns, floor2, tolerance);
            }
        }
        if (rotated < 2)
            return sweep + rotated;
    }
    return limit;
}

/* Sweeps in round-robin order until no cosine between rows exceeds the tolerance, or max_sweeps
 * (0: no such limit) are done. Returns the number of sweeps that rotated something. The sizes of
 * pose and position tasks are spelt out so that the compiler unrolls its loops. */
static int jacobi_sweep(Jacobi *svd, idx columns, double floor2, double tolerance, int max_sweeps)
{
    if (svd->rows == 6 && tail(columns) + LANES == 8)
        return sweep_rows(*svd, 6, NULL, 8, floor2, tolerance, max_sweeps);
    if (svd->rows == 6 && columns == 7)
        return sweep_rows(*svd, 6, NULL, 7, floor2, tolerance, max_sweeps);
    if (svd->rows == 3)
        return sweep_rows(*svd, 3, NULL, columns, floor2, tolerance, max_sweeps);
    if (svd->rows == 6)
        return sweep_rows(*svd, 6, NULL, columns, floor2, tolerance, max_sweeps);
    return sweep_rows(*svd, svd->rows, NULL, columns, floor2, tolerance, max_sweeps);
}

/* One sweep of the rows that are over the floor, by the lengths in norm2. */
static void jacobi_sweep_long_rows(Jacobi *svd, idx columns, double floor2, double tolerance)
{
    idx count = svd->rows;
    while (count > 0 && svd->norm2[svd->order[count - 1]] <= floor2)
        count--;
    sweep_rows(*svd, count, svd->order, columns, floor2, tolerance, 1);
}

/* Measures B's rows and orders them. The order hardly changes between steps. */
static void jacobi_rank_rows(Jacobi *svd, idx columns)
{
    for (idx i = 0; i < svd->rows; i++)
        svd->norm2[i] = dot(svd->b + i * svd->bstride, svd->b + i * svd->bstride, columns);
    for (idx i = 1; i < svd->rows; i++) {
        idx row = svd->order[i], place = i;
        for (; place > 0 && svd->norm2[svd->order[place - 1]] < svd->norm2[row]; place--)
            svd->order[place] = svd->order[place - 1];
        svd->order[place] = row;
    }
}
