/* Vectors of LANES doubles, and row operations on them. Rows are aligned and zero-padded, so a
 * loop may run to the end of the vector that holds a row's last entry. */
#include <math.h>
#include <string.h>

#include "kernel.h"

#define INLINE static inline __attribute__((always_inline))

#if LANES == 1
typedef double vec;
#define LANE(v, i) ((void)(i), (v))
#define SET_LANE(v, i, x) ((v) = (x))
#else
typedef double vec __attribute__((vector_size(8 * LANES), may_alias));
#define LANE(v, i) ((v)[i])
#define SET_LANE(v, i, x) ((v)[i] = (x))
#endif
#define AT(pointer) (*(vec *)(pointer))
#define ZERO ((vec){0.0})
#define EACH_VECTOR(j, length) for (idx j = 0; j < (length); j += LANES)

/* total: the sum of one vector's lanes. totals: lane i is total(v[i]).
 * any_above: whether a > b in some lane. if_above: x where a > b, else y. */
#if LANES == 4
#include <immintrin.h>
INLINE vec root(vec v) { return _mm256_sqrt_pd(v); }
INLINE double total(vec v)
{
    __m128d half = _mm256_castpd256_pd128(v) + _mm256_extractf128_pd(v, 1);
    return half[0] + half[1];
}
INLINE vec totals(const vec *v)
{
    vec a = _mm256_unpacklo_pd(v[0], v[1]) + _mm256_unpackhi_pd(v[0], v[1]);
    vec b = _mm256_unpacklo_pd(v[2], v[3]) + _mm256_unpackhi_pd(v[2], v[3]);
    return _mm256_blend_pd(a, b, 12) + _mm256_permute2f128_pd(a, b, 0x21);
}
INLINE bool any_above(vec a, vec b) { return _mm256_movemask_pd((vec)(a > b)); }
INLINE vec if_above(vec a, vec b, vec x, vec y) { return _mm256_blendv_pd(y, x, (vec)(a > b)); }
#elif LANES == 2
INLINE vec root(vec v) { return (vec){sqrt(v[0]), sqrt(v[1])}; }
INLINE double total(vec v) { return v[0] + v[1]; }
INLINE vec totals(const vec *v) { return (vec){v[0][0], v[1][0]} + (vec){v[0][1], v[1][1]}; }
INLINE bool any_above(vec a, vec b) { return a[0] > b[0] || a[1] > b[1]; }
INLINE vec if_above(vec a, vec b, vec x, vec y)
{
    __typeof__(a > b) mask = a > b;
    return (vec)((mask & (__typeof__(mask))x) | (~mask & (__typeof__(mask))y));
}
#else
INLINE vec root(vec v) { return sqrt(v); }
INLINE double total(vec v) { return v; }
INLINE vec totals(const vec *v) { return v[0]; }
INLINE bool any_above(vec a, vec b) { return a > b; }
INLINE vec if_above(vec a, vec b, vec x, vec y) { return a > b ? x : y; }
#endif

INLINE vec load_unaligned(const double *from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

/* Where the last vector of a row of this length starts; ones on the lanes that belong to the
 * row; a one on its last entry alone. */
INLINE idx tail(idx length) { return (length - 1) & ~(idx)(LANES - 1); }
INLINE vec tail_mask(idx length)
{
    static const double ones[] = {1, 1, 1, 1, 0, 0, 0};
    return load_unaligned(ones + 4 - (length - tail(length)));
}
INLINE vec tail_unit(idx length)
{
    static const double unit[] = {0, 0, 0, 1, 0, 0, 0};
    return load_unaligned(unit + 4 - (length - tail(length)));
}

INLINE vec products(const double *a, const double *b, idx length)
{
    vec sum = ZERO;
    EACH_VECTOR(j, length) sum += AT(a + j) * AT(b + j);
    return sum;
}

INLINE double dot(const double *a, const double *b, idx length)
{
    return total(products(a, b, length));
}

/* to[i] = rows[i] . v, for `count` rounded up to whole vectors: those rows must exist. */
INLINE void dots(double *to, const double *rows, idx count, idx stride, const double *v, idx length)
{
    EACH_VECTOR(i, count) {
        vec sums[LANES] = {ZERO};
        EACH_VECTOR(j, length)
            for (int lane = 0; lane < LANES; lane++)
                sums[lane] += AT(v + j) * AT(rows + (i + lane) * stride + j);
        AT(to + i) = totals(sums);
    }
}

INLINE void add_scaled(double *to, double factor, const double *from, idx length)
{
    EACH_VECTOR(j, length) AT(to + j) += factor * AT(from + j);
}

INLINE void rotate(double *a, double *b, double c, double s, idx length)
{
    EACH_VECTOR(j, length) {
        vec x = AT(a + j), y = AT(b + j);
        AT(a + j) = c * x + s * y;
        AT(b + j) = c * y - s * x;
    }
}

/* to = sum_i factors[i] * rows[i] */
INLINE void combine(double *to, const double *factors, const double *rows, idx count, idx stride,
                    idx length)
{
    idx j = 0;
    for (; j + 3 * LANES < length; j += 4 * LANES) {
        vec sums[4] = {ZERO};
        for (idx i = 0; i < count; i++)
            for (int part = 0; part < 4; part++)
                sums[part] += factors[i] * AT(rows + i * stride + j + part * LANES);
        for (int part = 0; part < 4; part++)
            AT(to + j + part * LANES) = sums[part];
    }
    for (; j + LANES < length; j += 2 * LANES) {
        vec first = ZERO, second = ZERO;
        for (idx i = 0; i < count; i++) {
            first += factors[i] * AT(rows + i * stride + j);
            second += factors[i] * AT(rows + i * stride + j + LANES);
        }
        AT(to + j) = first;
        AT(to + j + LANES) = second;
    }
    if (j < length) {
        vec sum = ZERO;
        for (idx i = 0; i < count; i++)
            sum += factors[i] * AT(rows + i * stride + j);
        AT(to + j) = sum;
    }
}

/* Each row -= beta * (row . v) * v. Three rows at a time share the loads of v. */
INLINE void reflect(double *rows, idx count, idx stride, const double *v, double beta, idx length)
{
    for (; count >= 3; count -= 3, rows += 3 * stride) {
        double *a = rows, *b = a + stride, *c = b + stride;
        vec sa = ZERO, sb = ZERO, sc = ZERO;
        EACH_VECTOR(j, length) {
            vec w = AT(v + j);
            sa += w * AT(a + j);
            sb += w * AT(b + j);
            sc += w * AT(c + j);
        }
        double fa = beta * total(sa), fb = beta * total(sb), fc = beta * total(sc);
        EACH_VECTOR(j, length) {
            vec w = AT(v + j);
            AT(a + j) -= fa * w;
            AT(b + j) -= fb * w;
            AT(c + j) -= fc * w;
        }
    }
    for (; count > 0; count--, rows += stride)
        add_scaled(rows, -beta * dot(rows, v, length), v, length);
}
