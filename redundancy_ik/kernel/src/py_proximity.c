/* The Python type of proximity.h. */
#include "proximity.h"

static PyObject *proximity_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tree", "bodies", "pairs", "normal", "motion", "limits", "out", "dampers",
                            "reaction_time", "reach", NULL};
    PyObject *placements, *motions, *parents, *columns, *factors, *carriers, *shapes, *poses;
    PyObject *first, *second, *margins, *normal, *motion, *q, *least, *most, *change, *lower, *upper;
    PyObject *rows, *row_lower, *notes;
    double reaction, reach;
    int dampers;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)(OOO)(OOO)OO(OOOOOO)(OOO)pdd", names,
                                     &placements, &motions, &parents, &columns, &factors, &carriers,
                                     &shapes, &poses, &first, &second, &margins, &normal, &motion,
                                     &q, &least, &most, &change,
                                     &lower, &upper, &rows, &row_lower, &notes, &dampers, &reaction, &reach))
        return NULL;
    Proximity *self = (Proximity *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->dampers = dampers;
    self->reaction = reaction;
    self->reach = reach;
    self->motions = hold(held, motions, "motions", ANY, 6, false);
    idx joints = self->joints = held_length(held, 0);
    self->placements = hold(held, placements, "placements", joints + 1, 12, false);
    self->factor = hold(held, factors, "factors", joints, VECTOR, false);
    self->shape = hold(held, shapes, "bodies", ANY, BODY_COLUMNS, false);
    self->bodies = held_length(held, 0);
    self->poses = hold(held, poses, "poses", ANY, 12, true);
    idx places = held_length(held, 0);
    self->own = (places - self->bodies) / MAX_SAMPLES;
    self->margin = hold(held, margins, "margins", ANY, VECTOR, false);
    self->pairs = held_length(held, 0);
    self->normal = hold(held, normal, "normal", 3, VECTOR, false);
    self->rows = hold(held, rows, "rows", ANY, ANY, true);
    self->capacity = held_length(held, 0);
    idx n = self->n = held_length(held, 1), counts[5] = {0};
    self->row_lower = hold(held, row_lower, "row_lower", self->capacity, VECTOR, true);
    self->notes = hold(held, notes, "notes", self->capacity, 8, true);
    self->motion = hold_motion(held, motion, n);
    self->q = hold(held, q, "q", n, VECTOR, false);
    self->least = hold(held, least, "min_position", n, VECTOR, false);
    self->most = hold(held, most, "max_position", n, VECTOR, false);
    self->change = hold(held, change, "change", n, VECTOR, false);
    self->lower = hold(held, lower, "lower", n, VECTOR, false);
    self->upper = hold(held, upper, "upper", n, VECTOR, false);
    if (!(self->parent = read_indices(parents, "parents", joints + 1, arena, counts)) ||
        !(self->column = read_indices(columns, "columns", n, arena, counts + 1)) ||
        !(self->carrier = read_indices(carriers, "carriers", joints + 1, arena, counts + 2)) ||
        !(self->first = read_indices(first, "first", self->bodies, arena, counts + 3)) ||
        !(self->second = read_indices(second, "second", self->bodies, arena, counts + 4)))
        return owner_result(self, false);
    bool ok = counts[0] == joints && counts[1] == joints && counts[2] == self->bodies &&
              counts[3] == self->pairs && counts[4] == self->pairs && self->capacity > 0 &&
              places >= self->bodies && self->own <= self->bodies;
    for (idx j = 0; ok && j < joints; j++)
        ok = self->parent[j] <= j;
    if (!ok) {
        PyErr_SetString(PyExc_ValueError, "lengths disagree, or a joint comes before its parent");
        return owner_result(self, false);
    }
    self->body = arena_take(arena, places, sizeof(Body));
    self->carried = arena_take(arena, joints + 1, sizeof(Rigid));
    self->twists = arena_take(arena, 6 * joints * MAX_SAMPLES, sizeof(double));
    self->pair = arena_take(arena, self->pairs, sizeof(Pair));
    self->twist = arena_take(arena, 6 * (joints + 1), sizeof(double));
    self->row = arena_take(arena, n, sizeof(double));
    return owner_result(self, true);
}

static PyMethodDef methods[] = {
    {"select", proximity_select, METH_O, "Starts a step: the bodies and (pair, a, b) to query."},
    {"record", (PyCFunction)(void (*)(void))proximity_record, METH_FASTCALL,
     "Takes a pair's distance and its witness on a. Returns the number of rows so far."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(ProximityType, "Proximity", Proximity, proximity_new, owner_dealloc, methods,
            "Rows that keep pairs of convex bodies apart.");
