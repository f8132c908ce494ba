/* The Python type of a tree of convex sets, and the choice of a hull's vertices. */
#include "proximity.h"

#define MAX_DEPTH 64
#define MANY_NODES 1000 /* other threads run while more than these are read */

static bool is_within(const double *numbers, idx count, double least)
{
    for (idx i = 0; i < count; i++)
        if (!(numbers[i] >= least && numbers[i] < HUGE_INPUT))
            return false;
    return true;
}

static PyObject *shape_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"nodes", "vertices", NULL};
    static uint64_t made;
    PyObject *nodes, *vertices;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OO", names, &nodes, &vertices))
        return NULL;
    Shape *self = (Shape *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    Held *held = &self->owner.held;
    const double *node = hold(held, nodes, "nodes", ANY, NODE_COLUMNS, false);
    idx count = held_length(held, 0);
    const double *vertex = hold(held, vertices, "vertices", ANY, 3, false);
    idx corners = held_length(held, 0);
    /* Not from the arena: shapes come and go, and large aligned blocks leave holes in the heap. */
    Convex *tree = self->tree = PyMem_RawMalloc((size_t)count * (sizeof(Convex) + 1));
    if (held->failed || !tree)
        return owner_result(self, false);
    unsigned char *depth = memset(tree + count, 0, (size_t)count);
    PyThreadState *thread = count > MANY_NODES ? PyEval_SaveThread() : NULL;
    bool ok = count > 0 && is_within(node, NODE_COLUMNS * count, 0.0) && is_within(vertex, 3 * corners, -HUGE_INPUT);
    for (idx k = 0; ok && k < count; k++, node += NODE_COLUMNS) {
        ok = node[COUNT] >= 1.0 && node[FIRST] + node[COUNT] <= (double)corners && node[CHILD] + 1.0 < (double)count + !node[CHILD];
        idx child = ok ? (idx)node[CHILD] : 0;
        if (!(ok = ok && (!child || (child > k && !depth[child] && !depth[child + 1] && depth[k] < MAX_DEPTH))))
            break;
        tree[k] = (Convex){.vertex = vertex + 3 * (idx)node[FIRST], .count = (idx)node[COUNT],
                           .half = {node[HALF], node[HALF + 1], node[HALF + 2]}, .disc = node[DISC],
                           .ball = node[BALL], .child = child ? tree + child : NULL};
        convex_bound(tree + k);
        if (child)
            depth[child] = depth[child + 1] = depth[k] + 1;
    }
    if (thread)
        PyEval_RestoreThread(thread);
    if (!ok)
        PyErr_SetString(PyExc_ValueError, "the nodes are not a tree of convex sets");
    self->serial = ++made;
    return owner_result(self, ok);
}

static void shape_dealloc(PyObject *self)
{
    PyMem_RawFree(((Shape *)self)->tree);
    owner_dealloc(self);
}

KERNEL_TYPE(ShapeType, "Shape", Shape, shape_new, shape_dealloc, NULL, "A tree of convex sets.");

/* Takes the point that is furthest from the hull so far, until none is further than the tolerance.
 * Distances only fall as the hull grows, so only the furthest needs to be measured again. */
static double choose_vertices(double *point, idx count, double tolerance, double *distance, idx *chosen)
{
    Convex hull = {.vertex = point, .count = 1};
    double left = 0.0;
    for (idx k = 0; k < count; k++)
        distance[k] = sqrt(apart2(point, point + 3 * k));
    convex_bound(&hull);
    for (idx measured = -1; hull.count < count;) {
        idx far = hull.count;
        for (idx k = far + 1; k < count; k++)
            far = distance[k] > distance[far] ? k : far;
        if (far != measured) {
            distance[far] = min2(distance[far], convex_distance(&hull, point + 3 * far, INFINITY) + 1e-8);
            measured = far;
            continue;
        }
        if (!(distance[far] > tolerance)) {
            left = distance[far];
            break;
        }
        for (int i = 0; i < 3; i++) {
            double other = point[3 * hull.count + i];
            point[3 * hull.count + i] = point[3 * far + i];
            point[3 * far + i] = other;
        }
        distance[far] = distance[hull.count++];
        measured = -1;
    }
    *chosen = hull.count;
    return left;
}

PyObject *py_choose_vertices(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *points, *result = NULL;
    double tolerance, left;
    if (!PyArg_ParseTuple(args, "Od", &points, &tolerance))
        return NULL;
    Held held = {0};
    double *point = hold(&held, points, "points", ANY, 3, true);
    idx count = held_length(&held, 0), chosen;
    double *distance = count ? PyMem_Malloc((size_t)count * sizeof(double)) : NULL;
    if (distance) {
        Py_BEGIN_ALLOW_THREADS
        left = choose_vertices(point, count, tolerance, distance, &chosen);
        Py_END_ALLOW_THREADS
        result = Py_BuildValue("nd", chosen, left);
    } else if (!held.failed) {
        PyErr_SetString(count ? PyExc_MemoryError : PyExc_ValueError, "too many points, or none");
    }
    PyMem_Free(distance);
    release(&held);
    return result;
}
