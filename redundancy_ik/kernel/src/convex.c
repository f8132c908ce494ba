/* The distance algorithm of Gilbert, Johnson and Keerthi. */
#include "convex.h"

#define PRECISION 1e-9 /* m */
#define ITERATIONS 64
#define LIFT 1e-4 /* m: how far apart overlapping sets are put, to see where they last touched */

void convex_bound(Convex *set)
{
    double far2 = 0.0;
    for (int i = 0; i < 3; i++) {
        double least = INFINITY, most = -INFINITY;
        for (idx k = 0; k < set->count; k++) {
            least = min2(least, set->vertex[3 * k + i]);
            most = max2(most, set->vertex[3 * k + i]);
        }
        set->center[i] = 0.5 * (least + most);
    }
    for (idx k = 0; k < set->count; k++)
        far2 = max2(far2, apart2(set->vertex + 3 * k, set->center));
    const double *half = set->half;
    double across = sqrt(half[0] * half[0] + half[1] * half[1]) + set->disc;
    set->radius = sqrt(far2) + sqrt(across * across + half[2] * half[2]) + set->ball;
}

/* The point of the core that is furthest along sign * direction. */
static void support(Placed placed, const double *direction, double sign, double *to)
{
    const Convex *set = placed.set;
    const double *best = set->vertex, *end = best + 3 * set->count;
    double d[3], point[3], most = -INFINITY;
    inward(placed.pose->r, (double[]){sign * direction[0], sign * direction[1], sign * direction[2]}, d);
    for (const double *vertex = set->vertex; vertex < end; vertex += 3) {
        double along = dot3(vertex, d);
        best = along > most ? vertex : best;
        most = max2(along, most);
    }
    for (int i = 0; i < 3; i++)
        point[i] = best[i] + copysign(set->half[i], d[i]);
    double across2 = d[0] * d[0] + d[1] * d[1];
    for (int i = 0; i < 2 && set->disc > 0.0 && across2 > 1e-30; i++)
        point[i] += set->disc * d[i] / sqrt(across2);
    move_point(placed.pose, point, to);
}

typedef struct {
    double on_a[3], w[3]; /* w is from there to a point of b */
} Corner;

/* Weights t for which p + sum t e is nearest to the origin. False if that is outside the simplex. */
static bool project(const double *p, const double *const *e, int edges, double *t)
{
    double normal[3], side[3], sum = 0.0;
    if (edges == 1) {
        t[0] = -dot3(p, e[0]) / dot3(e[0], e[0]);
    } else if (edges == 2) {
        cross(e[0], e[1], normal);
        cross(normal, p, side);
        t[0] = -dot3(side, e[1]) / dot3(normal, normal);
        t[1] = dot3(side, e[0]) / dot3(normal, normal);
    } else {
        for (int k = 0; k < 3; k++) {
            cross(e[(k + 1) % 3], e[(k + 2) % 3], normal);
            t[k] = -dot3(p, normal) / dot3(e[k], normal);
        }
    }
    for (int k = 0; k < edges; k++)
        sum += t[k] > 0.0 ? t[k] : 2.0;
    return sum <= 1.0;
}

/* Adds a corner to the simplex, keeps the face that is nearest to the origin, and gives that
 * nearest point. Every face is tried: unlike a tree of cases, that cannot be misled by rounding. */
static int reduce(Corner *simplex, int size, const Corner *added, Corner *nearest)
{
    double edge[3][3], weight[3] = {0.0}, least = dot3(added->w, added->w);
    int face = 0, kept = 0;
    for (int k = 0; k < size; k++)
        for (int i = 0; i < 3; i++)
            edge[k][i] = simplex[k].w[i] - added->w[i];
    for (int subset = 1; subset < 1 << size; subset++) {
        const double *e[3] = {edge[0], edge[0], edge[0]};
        double t[3] = {0.0}, v[3] = {added->w[0], added->w[1], added->w[2]};
        int edges = 0;
        for (int k = 0; k < size; k++)
            if (subset >> k & 1)
                e[edges++] = edge[k];
        if (!project(added->w, e, edges, t))
            continue;
        for (int k = 0; k < edges; k++)
            for (int i = 0; i < 3; i++)
                v[i] += t[k] * e[k][i];
        if (dot3(v, v) < least) {
            least = dot3(v, v);
            face = subset;
            memcpy(weight, t, sizeof t);
        }
    }
    *nearest = *added;
    for (int k = 0; k < size; k++) {
        if (!(face >> k & 1))
            continue;
        for (int i = 0; i < 3; i++) {
            nearest->w[i] += weight[kept] * edge[k][i];
            nearest->on_a[i] += weight[kept] * (simplex[k].on_a[i] - added->on_a[i]);
        }
        simplex[kept++] = simplex[k];
    }
    simplex[kept] = *added;
    return kept + 1;
}

/* How far b's core lies beyond a's along a direction, and the points that decide it. */
static double separation(Placed a, Placed b, const double *direction, Corner *corner)
{
    support(a, direction, 1.0, corner->on_a);
    support(b, direction, -1.0, corner->w);
    for (int i = 0; i < 3; i++)
        corner->w[i] -= corner->on_a[i];
    return dot3(corner->w, direction);
}

bool convex_gap(Placed a, Placed b, double far, Gap *gap) { return convex_gap_within(a, b, far, PRECISION, gap); }

bool convex_gap_within(Placed a, Placed b, double far, double precision, Gap *gap)
{
    Corner simplex[4], nearest = {0}, added;
    double balls = a.set->ball + b.set->ball, lower = -INFINITY, upper = INFINITY, direction[3];
    memcpy(direction, gap->normal, sizeof direction);
    for (int iteration = 0, size = 0; iteration < ITERATIONS; iteration++) {
        double along = separation(a, b, direction, &added);
        if (along > lower) {
            lower = along;
            memcpy(gap->normal, direction, sizeof direction);
        }
        if (lower - balls > far || (upper - lower < precision && (lower > 0.0 || upper - lower < PRECISION)))
            break;
        size = reduce(simplex, size, &added, &nearest);
        double length = sqrt(dot3(nearest.w, nearest.w));
        if (size == 4 || !(length > PRECISION && length < upper))
            break;
        upper = length;
        for (int i = 0; i < 3; i++)
            direction[i] = nearest.w[i] / length;
    }
    gap->distance = lower - balls;
    for (int i = 0; i < 3; i++) {
        gap->on_a[i] = nearest.on_a[i] + a.set->ball * gap->normal[i];
        gap->on_b[i] = gap->on_a[i] + gap->distance * gap->normal[i];
    }
    return lower > 0.0;
}

/* From the best of the bodies' axes and the given normal: moves b out that way, and takes the
 * normal between the nearest points as the next way. None is longer than the one before. */
void convex_overlap(Placed a, Placed b, Gap *gap)
{
    Corner corner;
    for (int k = 0; k < 12; k++) {
        const double *r = (k < 6 ? a : b).pose->r + k % 3;
        double sign = k & 1 ? 1.0 : -1.0, axis[3] = {sign * r[0], sign * r[3], sign * r[6]};
        double distance = separation(a, b, axis, &corner) - a.set->ball - b.set->ball;
        if (distance > gap->distance) {
            gap->distance = distance;
            memcpy(gap->normal, axis, sizeof axis);
        }
    }
    for (int iteration = 0; iteration < 8; iteration++) {
        Rigid out = *b.pose;
        Gap next = *gap;
        double way = LIFT - gap->distance;
        for (int i = 0; i < 3; i++)
            out.p[i] += way * gap->normal[i];
        convex_gap(a, (Placed){b.set, &out}, INFINITY, &next);
        next.distance -= way * dot3(gap->normal, next.normal);
        double gain = next.distance - gap->distance;
        *gap = next;
        if (!(gain > 0.01 * LIFT))
            break;
    }
    for (int i = 0; i < 3; i++)
        gap->on_b[i] = gap->on_a[i] + gap->distance * gap->normal[i];
}

double convex_distance(const Convex *set, const double *point, double far)
{
    Convex dot = {.vertex = point, .count = 1};
    Gap gap;
    direction_between(set->center, point, gap.normal);
    convex_gap((Placed){set, &IDENTITY}, (Placed){&dot, &IDENTITY}, far, &gap);
    return max2(gap.distance, 0.0);
}

static bool leaf_is_near(const Convex *set, const double *point, double near)
{
    double reach = set->radius + near;
    return apart2(set->center, point) <= reach * reach && convex_distance(set, point, near) <= near &&
           convex_touches(set, point, near);
}

bool convex_touches(const Convex *tree, const double *point, double near)
{
    const Convex *child = tree->child;
    if (!child)
        return true;
    int first = apart2(child[1].center, point) < apart2(child[0].center, point);
    return leaf_is_near(child + first, point, near) || leaf_is_near(child + !first, point, near);
}
