/* The Python type of proximity.h. */
#include "proximity.h"

static PyObject *proximity_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"tree", "bodies", "pairs", "obstacles", "motion", "limits", "out", "notes", "dampers",
                            "reaction_time", "reach", "allowed", "waivers", NULL};
    PyObject *placements, *motions, *parents, *columns, *factors, *shapes, *carriers, *table;
    PyObject *first, *second, *margins, *obstacle_shapes, *obstacles, *exposed;
    PyObject *motion, *q, *least, *most, *change, *out[6], *notes, *allowed = Py_None, *waivers = Py_None;
    double margin, reaction, reach;
    int dampers;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "(OOOOO)(O!OO)(OOO)(O!OOd)O(OOOO)(OOOOOO)Opdd|OO", names,
                                     &placements, &motions, &parents, &columns, &factors, &PyTuple_Type,
                                     &shapes, &carriers, &table, &first, &second, &margins, &PyList_Type,
                                     &obstacle_shapes, &obstacles, &exposed, &margin, &motion, &q, &least,
                                     &most, &change, out, out + 1, out + 2, out + 3, out + 4, out + 5, &notes,
                                     &dampers, &reaction, &reach, &allowed, &waivers))
        return NULL;
    Proximity *self = (Proximity *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    Arena *arena = &self->owner.arena;
    self->shapes = Py_NewRef(shapes);
    self->obstacle_shapes = Py_NewRef(obstacle_shapes);
    self->dampers = dampers;
    self->margin = margin;
    self->reaction = reaction;
    self->reach = reach;
    self->motions = hold(held, motions, "motions", ANY, 6, false);
    idx joints = self->joints = held_length(held, 0), own = self->own = PyTuple_GET_SIZE(shapes), *carrier;
    self->placements = hold(held, placements, "placements", joints + 1, 12, false);
    self->factor = hold(held, factors, "factors", joints, VECTOR, false);
    self->table = hold(held, table, "bodies", own, BODY_COLUMNS, false);
    self->obstacles = hold(held, obstacles, "obstacles", ANY, BODY_COLUMNS, false);
    self->slots = held_length(held, 0);
    if (allowed != Py_None)
        self->allowed = hold(held, allowed, "allowed", own + self->slots, own + 1, false);
    if (waivers != Py_None)
        self->waivers = hold(held, waivers, "waivers", own + self->slots, own, true);
    self->margins = hold(held, margins, "margins", ANY, VECTOR, false);
    self->pairs = held_length(held, 0);
    self->notes = hold(held, notes, "notes", ANY, NOTE_COLUMNS, true);
    hold_rows(&self->set, &self->owner, motion, out, held_length(held, 0));
    idx n = self->n = self->set.n, counts[5] = {0};
    self->q = hold(held, q, "q", n, VECTOR, false);
    self->least = hold(held, least, "min_position", n, VECTOR, false);
    self->most = hold(held, most, "max_position", n, VECTOR, false);
    self->change = hold(held, change, "change", n, VECTOR, false);
    if (!(self->parent = read_indices(parents, "parents", joints + 1, arena, counts)) ||
        !(self->column = read_indices(columns, "columns", n, arena, counts + 1)) ||
        !(carrier = read_indices(carriers, "carriers", joints + 1, arena, counts + 2)) ||
        !(self->first = read_indices(first, "first", own, arena, counts + 3)) ||
        !(self->second = read_indices(second, "second", own, arena, counts + 4)) ||
        !(self->outer = read_indices(exposed, "exposed", own, arena, &self->exposed)) ||
        !(self->body = arena_take(arena, own, sizeof(Body))))
        return owner_result(self, false);
    bool ok = counts[0] == joints && counts[1] == joints && counts[2] == own &&
              counts[3] == self->pairs && counts[4] == self->pairs;
    for (idx j = 0; ok && j < joints; j++)
        ok = self->parent[j] <= j;
    for (idx k = 0; ok && k < own; k++) {
        PyObject *shape = PyTuple_GET_ITEM(shapes, k);
        self->body[k] = (Body){.shape = (Shape *)shape, .number = k, .carrier = carrier[k]};
        ok = Py_IS_TYPE(shape, &ShapeType);
    }
    if (!ok) {
        PyErr_SetString(PyExc_ValueError, "lengths disagree, a shape is none, or a joint comes before its parent");
        return owner_result(self, false);
    }
    self->carried = arena_take(arena, joints + 1, sizeof(Rigid));
    self->twists = arena_take(arena, 6 * joints * MAX_SAMPLES, sizeof(double));
    self->cleared = arena_take(arena, self->pairs + self->slots * self->exposed, sizeof(bool));
    self->births = arena_take(arena, self->slots, sizeof(double));
    self->twist = arena_take(arena, 6 * (joints + 1), sizeof(double));
    self->travel = arena_take(arena, n, sizeof(double));
    self->row = arena_take(arena, n, sizeof(double));
    self->memory = calloc(MEMORIES, sizeof(Memory)); /* whose pages cost nothing until they are used */
    return owner_result(self, self->memory != NULL);
}

static void proximity_dealloc(PyObject *object)
{
    Proximity *self = (Proximity *)object;
    Py_XDECREF(self->shapes);
    Py_XDECREF(self->obstacle_shapes);
    free(self->memory);
    free(self->sweep.due);
    owner_dealloc(object);
}

static PyObject *proximity_forget(PyObject *self, PyObject *Py_UNUSED(unused))
{
    ((Proximity *)self)->epoch++;
    Py_RETURN_NONE;
}

static PyObject *proximity_take_effort(PyObject *object, PyObject *Py_UNUSED(unused))
{
    Proximity *self = (Proximity *)object;
    idx effort = self->effort;
    self->effort = 0;
    return PyLong_FromSsize_t(effort);
}

static PyMethodDef methods[] = {
    {"take_effort", proximity_take_effort, METH_NOARGS, "The work since the last call, in distances of two pieces."},
    {"set_ends", proximity_set_ends, METH_O, "Takes the postures at which routes begin and end."},
    {"probe", proximity_probe, METH_VARARGS, "Whether a few postures on a line in joint space are clear."},
    {"sweep", proximity_sweep, METH_VARARGS, "How far a line in joint space is clear, and whether it is blocked there."},
    {"forget", proximity_forget, METH_NOARGS, "Drops the warm starts, on which the last digits depend."},
    {"update", proximity_update, METH_O, "Writes the rows for a step, and returns their number."},
    {"allows", (PyCFunction)(void (*)(void))proximity_allows, METH_FASTCALL,
     "After an update: whether all pairs stay apart on so many of these braking trajectories."},
    {NULL, NULL, 0, NULL},
};

KERNEL_TYPE(ProximityType, "Proximity", Proximity, proximity_new, proximity_dealloc, methods,
            "Rows that keep pairs of bodies apart.");
