#include "braking.h"

#include <string.h>

#include "stopping.h"

#define SUBSTEPS 4 /* between two points */
#define HALVINGS 6
#define BEND 0.01  /* rad: a way that no joint leaves by more is straight */
#define TAIL 1.25  /* joints that brake together take longer than the slowest would alone */

static double rate_of(const Braking *robot, idx j) { return min2(robot->speeding[j], robot->slowing[j]); }

double time_to_stop(const Braking *robot)
{
    double stop = 0.0;
    for (idx j = 0; j < robot->n; j++) {
        double v = robot->velocity[j], rate = rate_of(robot, j), jerk = robot->jerk[j];
        stop = max2(stop, jerk < INFINITY ? stopping_time(v, robot->acceleration[j], rate, jerk) : fabs(v) / rate);
    }
    return stop;
}

/* The lead of the jerk limit: see constraints/joint_limits.py. */
static double lead_of(const Braking *robot)
{
    double lead = 0.0;
    for (idx j = 0; j < robot->n; j++)
        lead = max2(lead, fabs(robot->acceleration[j]) / robot->jerk[j]);
    return lead;
}

/* A joint that nears its position limit brakes ahead of the others. Its acceleration goes from
 * `before` to `wanted`, or to as much as lets it stop in time. */
static double within_reach(const Braking *robot, idx j, double travel, double before, double wanted, double dt)
{
    double sign = robot->velocity[j] < 0.0 ? -1.0 : 1.0, v = sign * robot->velocity[j], jerk = robot->jerk[j];
    double room = robot->room[2 * j + (sign < 0.0)] - sign * travel - v * dt;
    double braking = min2(BRAKING_SHARE * robot->slowing[j], robot->speeding[j]);
    double high = sign * wanted, a = high;
    double low = min2(high, max2(sign * before - jerk * dt, max2(-robot->slowing[j], toward(-v, jerk, dt))));
    for (int i = 0; i < HALVINGS; i++, a = 0.5 * (low + high)) {
        double next = v + a * dt;
        *(robot->closing * max2(next, 0.0) + stopping_distance(next, a, braking, jerk) <= room ? &low : &high) = a;
        if (low == high)
            break;
    }
    return sign * low;
}

/* The safety filter's braking for a time, whose travel is added to `point`. Braking began at `start`. */
static void brake(const Braking *robot, double dt, const double *start, double *point)
{
    double *v = robot->velocity, *a = robot->acceleration, lead = lead_of(robot), swerve = 1.0;
    double time = lead + dt, late = 0.5 * max2(0.0, 1.0 - robot->dt / dt); /* shorter steps ramp up within dt */
    for (idx j = 0; j < robot->n; j++)
        time = max2(time, fabs(v[j]) / rate_of(robot, j));
    for (idx j = 0; j < robot->n; j++)
        swerve = max2(swerve, fabs(v[j] / time + a[j]) / (robot->jerk[j] * dt));
    for (idx j = 0; j < robot->n; j++) {
        double before = a[j], mean = a[j] -= (v[j] / time + a[j]) / swerve;
        if (robot->jerk[j] < INFINITY) {
            a[j] = within_reach(robot, j, point[j] - start[j], before, a[j], dt);
            mean = a[j] + late * (before - a[j]);
        }
        double most = max2(robot->speed[j], fabs(v[j])), next = clamp(v[j] + mean * dt, -most, most);
        point[j] += 0.5 * (v[j] + next) * dt;
        v[j] = next;
    }
}

idx plan_trajectories(const Braking *robot, double delay, double *trajectories)
{
    const idx n = robot->n, size = TRAJECTORY_POINTS * n;
    double stop = time_to_stop(robot), lead = lead_of(robot), length = 0.0, bend = 0.0;
    for (idx j = 0; j < n; j++) {
        double v = robot->velocity[j], swing = lead * fabs(robot->acceleration[j]);
        trajectories[j] = v * delay;
        length += (fabs(v) + swing) * (delay + 0.5 * stop);
        bend = max2(bend, swing * (delay + 0.5 * stop));
    }
    if (!(length > STRAIGHT))
        return 0;
    if (!robot->has_jerk) { /* an even deceleration */
        for (idx point = 1; point < TRAJECTORY_POINTS; point++) {
            double share = (double)point / (TRAJECTORY_POINTS - 1), time = delay + stop * share * (1.0 - 0.5 * share);
            for (idx j = 0; j < n; j++)
                trajectories[point * n + j] = robot->velocity[j] * time;
        }
        return 1;
    }
    for (double *point = trajectories + n; point < trajectories + size; point += n) {
        memcpy(point, point - n, (size_t)n * sizeof(double));
        for (int i = 0; i < SUBSTEPS; i++)
            brake(robot, TAIL * stop / (SUBSTEPS * (TRAJECTORY_POINTS - 1)), trajectories, point);
    }
    if (!(bend > BEND))
        return 1;
    for (idx trajectory = 1; trajectory < TRAJECTORY_COUNT; trajectory++)
        for (idx i = 0; i < size; i++)
            trajectories[trajectory * size + i] = trajectories[i] - trajectories[i % n] * (double)trajectory / (TRAJECTORY_COUNT - 1);
    return TRAJECTORY_COUNT;
}
