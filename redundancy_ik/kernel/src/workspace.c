/* Memory of the numerical core. All of it is taken up front: a step allocates nothing. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

#define ALIGNMENT 32
#define SLACKS 64 /* with two a joint: the most rows of one rank that can give way at once */

typedef struct Block {
    struct Block *previous;
    size_t bytes;
} Block;

void *arena_take(Arena *arena, idx count, size_t size)
{
    size_t bytes = ((size_t)count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    Block *block = arena->failed ? NULL : aligned_alloc(ALIGNMENT, ALIGNMENT + bytes);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    *block = (Block){arena->last, bytes};
    arena->last = block;
    return memset((char *)block + ALIGNMENT, 0, bytes);
}

void arena_zero(Arena *arena)
{
    for (Block *block = arena->last; block; block = block->previous)
        memset((char *)block + ALIGNMENT, 0, block->bytes);
}

void arena_free(Arena *arena)
{
    while (arena->last) {
        Block *block = arena->last;
        arena->last = block->previous;
        free(block);
    }
}

static double *doubles(Arena *arena, idx count)
{
    return arena_take(arena, count, sizeof(double));
}

void jacobi_init(Jacobi *svd, Arena *arena, idx rows, idx columns)
{
    svd->rows = 0;
    svd->ustride = PAD(rows);
    svd->bstride = PAD(columns);
    svd->u = doubles(arena, rows * svd->ustride);
    svd->b = doubles(arena, rows * svd->bstride);
    svd->norm2 = doubles(arena, rows);
    svd->order = arena_take(arena, rows, sizeof(idx));
}

void jacobi_restart(Jacobi *svd, idx rows)
{
    svd->rows = rows;
    svd->refresh = 0;
    memset(svd->u, 0, (size_t)(rows * svd->ustride) * sizeof(double));
    for (idx i = 0; i < rows; i++) {
        svd->u[i * svd->ustride + i] = 1.0;
        svd->order[i] = i;
        svd->norm2[i] = 0.0;
    }
}

static void qp_init(Qp *qp, Arena *arena, idx variables, idx width)
{
    qp->stride = width;
    qp->qstride = PAD(variables);
    qp->basis = doubles(arena, PAD(variables) * width);
    qp->q = doubles(arena, (PAD(variables) + 2) * qp->qstride);
    qp->r = doubles(arena, (variables + 1) * qp->qstride);
    double **by_variable[] = {&qp->x,    &qp->goal,  &qp->root, &qp->inverse,
                              &qp->step, &qp->along, &qp->dx};
    for (size_t i = 0; i < sizeof by_variable / sizeof *by_variable; i++)
        *by_variable[i] = doubles(arena, qp->qstride);
    qp->y = doubles(arena, width);
    qp->dy = doubles(arena, width);
    qp->lo = doubles(arena, width);
    qp->hi = doubles(arena, width);
    qp->members = arena_take(arena, variables, sizeof(idx));
    qp->side = arena_take(arena, width, 1);
}

/* One-sided rows, and those of a tied orientation. */
static void list_task_demands(Hierarchy *h, Arena *lasting, idx rows)
{
    h->source = arena_take(lasting, rows, sizeof(idx));
    for (Level *level = h->level; h->source && level < h->level + h->levels; level++) {
        level->entry = h->task_demands;
        for (idx i = level->start; i < level->start + level->size; i++)
            if (h->one_sided[i] || (level > h->level && level[-1].is_tied))
                h->source[h->task_demands++] = i;
        level->entries = h->task_demands - level->entry;
    }
}

/* Needs n, levels, capacity, one_sided, and each level's size, extra rows and tie. What it takes
 * from `lasting` outlives hierarchy_forget. */
void hierarchy_init(Hierarchy *h, Arena *lasting)
{
    Arena *arena = &h->arena;
    idx given = 0, total = 0, tallest = 0;
    h->stride = PAD(h->n);
    for (Level *level = h->level; level < h->level + h->levels; level++) {
        idx rows = level->size + level->extra;
        jacobi_init(&level->svd, arena, rows, h->n);
        level->kept = arena_take(arena, rows, sizeof(idx));
        level->start = given;
        given += level->size;
        total += rows;
        tallest = rows > tallest ? rows : tallest;
    }
    h->work = doubles(arena, (total + 1) * h->stride);
    h->wanted = doubles(arena, total);
    h->row_scale = doubles(arena, total);
    h->support = doubles(arena, h->levels * h->stride);
    h->tied = doubles(arena, h->stride);
    h->reflector = doubles(arena, h->n * h->stride);
    h->residual = doubles(arena, PAD(tallest));
    double **by_joint[] = {&h->beta, &h->x, &h->sigma, &h->along, &h->lambda2, &h->target,
                           &h->last, &h->before, &h->coast, &h->frozen, &h->joint_scale};
    for (size_t i = 0; i < sizeof by_joint / sizeof *by_joint; i++)
        *by_joint[i] = doubles(arena, h->stride);
    h->last_jacobian = doubles(arena, h->given.pace ? given * h->n : 0);
    h->last_side = arena_take(arena, h->n, 1);
    h->scaled = doubles(arena, h->joint_scales ? (4 + PACE_ROWS + h->capacity) * h->n : 0);
    h->in = h->given;
    list_task_demands(h, lasting, given);
    idx demands = h->task_demands + 2 * h->capacity;
    h->task_rows = doubles(arena, h->task_demands * h->n);
    h->demand = arena_take(arena, demands, sizeof(Demand));
    h->slack_room = demands < SLACKS + 2 * h->n ? demands : SLACKS + 2 * h->n;
    h->has_slack = arena_take(arena, demands, sizeof(bool));
    qp_init(&h->qp, arena, h->n + h->slack_room, h->stride + PAD(demands));
    h->warm = arena_take(arena, (h->levels + 3) * h->qp.stride, 1);
}

/* After unusable input: a NaN left in a row's padding would spoil every later step. */
void hierarchy_forget(Hierarchy *h)
{
    arena_zero(&h->arena);
    h->has_last_jacobian = false;
    for (idx i = 0; i < h->levels; i++)
        h->level[i].svd.rows = 0;
}
