/* Data and entry points of the numerical core. Nothing here knows Python. */
#ifndef RIK_KERNEL_H
#define RIK_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

typedef ptrdiff_t idx;

/* Work rows are padded with zeros to whole vectors of the widest instruction set. */
#define PAD(n) (((n) + 3) & ~(idx)3)

/* Inputs beyond this are refused, so that no fourth power overflows. */
#define HUGE_INPUT 1e30

/* A singular value counts as zero below this share of its level's Frobenius norm. */
#define RANK_TOLERANCE 1e-9

static inline double min2(double a, double b) { return a < b ? a : b; }
static inline double max2(double a, double b) { return a > b ? a : b; }
static inline double clamp(double x, double lo, double hi) { return min2(max2(x, lo), hi); }

/* For rows that are neither padded nor aligned. Two sums halve the chain of additions. */
static inline double plain_dot(const double *a, const double *b, idx n)
{
    double even = 0.0, odd = 0.0;
    for (idx j = 1; j < n; j += 2) {
        even += a[j - 1] * b[j - 1];
        odd += a[j] * b[j];
    }
    return even + odd + (n & 1 ? a[n - 1] * b[n - 1] : 0.0);
}

/* The rows of base/problem.py's `pace`, which have one number a joint. */
enum {
    PACE_CHANGE, /* the change of velocity that the acceleration limit allows */
    PACE_COAST,  /* the change if the acceleration stays as it is */
    PACE_SWERVE, /* how far the jerk limit allows the change to be from that */
    PACE_STOP,   /* 1 or -1 where the upper or lower position limit holds the joint back */
    PACE_ROWS
};

/* Zeroed, aligned blocks that are freed together. */
typedef struct {
    struct Block *last;
    bool failed;
} Arena;

void *arena_take(Arena *arena, idx count, size_t size);
void arena_zero(Arena *arena);
void arena_free(Arena *arena);

enum { DAMP_NONE, DAMP_CONSTANT, DAMP_ADAPTIVE, DAMP_FILTERED, DAMP_BOUNDED, DAMP_AUTO, DAMP_COUNT };

typedef struct {
    int method;
    double lambda, threshold, max_norm;
    double time; /* `auto` keeps the loop around an unreachable goal slower than 1 / time */
} Damping;

/* Under `bounded`, less squared norm than this is left by rounding only. */
#define SPENT_BUDGET 1e-8

/* The share of `auto` damping which a level keeps while its own curvature is among its rows. */
#define CURVED_SHARE 0.03

/* A row's scale is the size its entries have far from singularities. Of a level's rows: the
 * mean, weighted by what is asked of each, and the least. */
typedef struct {
    double mean, least;
} Scale;

Scale level_scale(idx rows, const double *scales, const double *wanted);
void damping_factors(const Damping *damping, idx rank, const double *sigma, const double *along,
                     double outside2, Scale scale, double used2, double *lambda2);

/* One-sided Jacobi on rows: U A = B with B's rows orthogonal, so B = diag(sigma) V^T. */
typedef struct {
    idx rows;       /* rows in use; U restarts from the identity when this changes */
    idx ustride, bstride;
    idx refresh;    /* the row of U that is re-orthonormalised next */
    double *u, *b;
    double *norm2;  /* squared norms of B's rows */
    idx *order;     /* rows by falling norm */
} Jacobi;

void jacobi_init(Jacobi *svd, Arena *arena, idx rows, idx columns);
void jacobi_restart(Jacobi *svd, idx rows);

/* min sum_i h_i (x_i - goal_i)^2  subject to  lo <= y <= hi,  y = sum_i x_i basis_i. */
typedef struct {
    idx width;                 /* length of y, padded */
    idx stride, qstride;       /* row strides of basis, and of q and r */
    double *basis, *x, *y, *lo, *hi;
    double *goal, *root;       /* root = sqrt(h) */
    double *q, *r;             /* the working set's scaled normals, as r q */
    double *inverse, *step, *along, *dx, *dy;
    idx *members;              /* the working set */
    signed char *side;         /* per entry of y: 0 free, -1 at lo, +1 at hi, 2 dependent */
    idx active;
    bool is_unfinished;        /* whether a solve has met its iteration limit */
} Qp;

/* An entry of the QP's y after the joints: a row, and what is asked of it while its rank is solved. */
typedef struct {
    const double *row;
    double least, most;
    double weight; /* of what it misses that by. At 0 it takes no part */
} Demand;

typedef struct {
    Jacobi svd;
    idx size;        /* rows in the caller's arrays */
    idx start;       /* the first of them */
    idx extra;       /* room for rows of curvature */
    idx entry, entries; /* its rows that the QP needs one by one, among the demands */
    bool is_tied;    /* whether this level and the next are the position and orientation of poses */
    double strain;   /* from 0 to 1: how far those rows have taken over from `auto` damping */
    idx first;       /* first row in the work matrix, which has no empty rows */
    idx free, rank;  /* the level takes coordinates free - 1 down to free - rank */
    idx *kept;       /* the row of U behind each of those coordinates */
    double norm2, wanted2;
    Scale scale;
} Level;

enum { SOLVED_FREE, SOLVED_BOUNDED, SOLVED_RELAXED, SOLVED_INVALID, SOLVED_UNFINISHED };

/* The inputs that have one column a joint, but for the tasks' rows. */
typedef struct {
    const double *z, *lower, *upper, *rows;
    const double *previous, *pace; /* the last command, and how it may change; or NULL */
} Columns;

typedef struct {
    idx n, levels, capacity, stride;
    Level *level;
    Damping damping;
    int max_sweeps;
    /* The caller's arrays. */
    const double *jacobian, *reference, *scales, *row_lower, *row_floor;
    const double *curved_rows, *curved_reference, *curved_levels; /* of Curvature, or NULL */
    const double *joint_scales;                                   /* or NULL */
    const bool *one_sided;                                        /* for each task row */
    Columns given, in; /* as given; and for the scaled velocity, which is what is solved for */
    double *out;
    /* Work space. */
    Arena arena;
    double *work;               /* Jacobian rows and z, in the turned coordinates */
    double *wanted, *row_scale; /* for each row of `work` */
    double *support, *tied;     /* per level and joint: not zero where the level depends on it */
    double *reflector, *beta;   /* by coordinate */
    double *x, *residual, *sigma, *along, *lambda2, *target;
    double *last;               /* the previous answer, and the bound each joint sat on */
    double *before, *coast;     /* the last command, and its change when coasting, in the coordinates */
    double *last_jacobian;      /* of the step before */
    double step2;               /* the largest squared change of the command that the bounds allow */
    bool has_last_jacobian;
    signed char *last_side;
    signed char *warm;          /* the working set that each QP ended with */
    double *joint_scale, *scaled; /* padded; and what `in` points to, if there are scales */
    double *frozen;             /* the coordinates that higher levels have taken */
    Demand *demand;             /* the tasks', then the rows' floors, then the rest of the rows' bounds */
    idx task_demands, *source;  /* with the task row of each */
    double *task_rows;
    idx slack_room;
    bool *has_slack;            /* for each demand */
    Qp qp;
} Hierarchy;

void hierarchy_init(Hierarchy *h, Arena *lasting);
void hierarchy_forget(Hierarchy *h);

/* The routines that are compiled once for each instruction set. */
typedef struct {
    const char *name;
    void (*turn)(Jacobi *svd, const double *a, idx stride, idx columns);
    int (*sweep)(Jacobi *svd, idx columns, double floor2, double tolerance, int max_sweeps);
    void (*rank_rows)(Jacobi *svd, idx columns);
    int (*solve)(Hierarchy *h, idx row_count);
} Isa;

extern const Isa isa_scalar, isa_baseline;
#if defined(__x86_64__)
extern const Isa isa_avx2;
#endif

#endif
