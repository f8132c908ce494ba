/* The damping rules, for the compiled solver and the NumPy ones alike. */
#include <math.h>

#include "kernel.h"

#define AUTO_FLOOR 0.01    /* the least damping of `auto` at a singularity, in units of scale */
#define FULL_DAMPING 1e12  /* lambda^2 of a level that may not move at all */

static double ramp(const Damping *damping, double sigma)
{
    double ratio = sigma / damping->threshold;
    return damping->lambda * damping->lambda * max2(0.0, 1.0 - ratio * ratio);
}

/* The least lambda^2 that keeps |x|^2 within budget2. 1 / |x| is concave in lambda^2, so
 * Newton's method on it rises to the root from below. */
static double norm_bounded(idx rank, const double *sigma, const double *along, double budget2)
{
    if (budget2 < SPENT_BUDGET)
        return FULL_DAMPING;
    double lambda2 = 0.0;
    for (int iteration = 0; iteration < 50; iteration++) {
        double norm2 = 0.0, slope = 0.0;
        for (idx k = 0; k < rank; k++) {
            double inverse = 1.0 / (sigma[k] * sigma[k] + lambda2);
            double x = sigma[k] * along[k] * inverse;
            norm2 += x * x;
            slope += x * x * inverse;
        }
        if (norm2 <= budget2 * (1.0 + 1e-14))
            break;
        lambda2 += (sqrt(norm2 / budget2) - 1.0) * norm2 / slope;
    }
    return lambda2;
}

/* The least stiffness sigma^2 + lambda^2 that `auto` allows. Least squares ignores the task's
 * curvature, which is about scale * |unmet velocity|; that term is what shakes an arm at the
 * edge of its reach, so it is what the damping has to outweigh. The unmet velocity depends on
 * the damping in turn: start from all of it, and refine twice. */
static double least_stiffness(idx rank, const double *sigma, const double *along, double outside2,
                              Scale scale, double time)
{
    double floor = AUTO_FLOOR * AUTO_FLOOR * scale.least * scale.least;
    double inverse = 0.0, stiffness = floor;
    for (int pass = 0; pass < 3; pass++) {
        double unmet2 = outside2, weakest2 = INFINITY;
        for (idx k = 0; k < rank; k++) {
            double unmet = along[k] * max2(0.0, 1.0 - sigma[k] * sigma[k] * inverse);
            unmet2 += unmet * unmet;
            weakest2 = min2(weakest2, sigma[k] * sigma[k]);
        }
        stiffness = floor + time * scale.mean * sqrt(unmet2);
        if (stiffness <= weakest2)
            break;
        inverse = 1.0 / stiffness;
    }
    return stiffness;
}

Scale level_scale(idx rows, const double *scales, const double *wanted)
{
    double least = INFINITY, most = 0.0, weighted = 0.0, plain = 0.0;
    for (idx i = 0; i < rows; i++) {
        least = min2(least, scales[i]);
        most = max2(most, scales[i]);
        weighted += scales[i] * scales[i] * wanted[i] * wanted[i];
        plain += wanted[i] * wanted[i];
    }
    return (Scale){least < most && plain > 0.0 ? sqrt(weighted / plain) : least, least};
}

/* lambda^2 for each singular direction. `along` is the wanted velocity on the left singular
 * vectors, outside2 the squared rest of it, used2 the squared norm higher levels have taken. */
void damping_factors(const Damping *damping, idx rank, const double *sigma, const double *along,
                     double outside2, Scale scale, double used2, double *lambda2)
{
    double shared = 0.0;
    switch (damping->method) {
    case DAMP_CONSTANT:
        shared = damping->lambda * damping->lambda;
        break;
    case DAMP_ADAPTIVE:
        for (idx k = 0; k < rank; k++)
            shared = max2(shared, ramp(damping, sigma[k]));
        break;
    case DAMP_BOUNDED:
        shared = norm_bounded(rank, sigma, along, damping->max_norm * damping->max_norm - used2);
        break;
    case DAMP_FILTERED:
        for (idx k = 0; k < rank; k++)
            lambda2[k] = ramp(damping, sigma[k]);
        return;
    case DAMP_AUTO:
        shared = least_stiffness(rank, sigma, along, outside2, scale, damping->time);
        for (idx k = 0; k < rank; k++)
            lambda2[k] = max2(0.0, shared - sigma[k] * sigma[k]);
        return;
    }
    for (idx k = 0; k < rank; k++)
        lambda2[k] = shared;
}
