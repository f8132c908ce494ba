/* Builds a tree of boxes over many small convex sets, as the nodes and vertices of a Shape. */
#include "proximity.h"

#define SPLIT_DEPTH 40 /* below it, sets are halved by count, so that the tree ends within a Shape's depth */

typedef struct {
    double center[3];
    idx number;
} Item;

typedef struct {
    double low[3], high[3];
} Extent;

typedef struct {
    const double *items, *around;
    double *nodes, *vertices;
    idx count, corners, inner;
} Tree;

static const Extent NOTHING = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

static inline void include(Extent *extent, const double *point)
{
    for (int i = 0; i < 3; i++) {
        extent->low[i] = min2(extent->low[i], point[i]);
        extent->high[i] = max2(extent->high[i], point[i]);
    }
}

static Extent extent_of(const Tree *tree, idx number)
{
    Extent extent = NOTHING;
    for (idx k = 0; k < tree->corners; k++)
        include(&extent, tree->items + 3 * (number * tree->corners + k));
    return extent;
}

/* Puts first the items before the middle of the longest side, and says how many they are. */
static idx split(Item *item, idx count)
{
    Extent all = NOTHING;
    int axis = 0;
    idx before = 0;
    for (idx k = 0; k < count; k++)
        include(&all, item[k].center);
    for (int i = 1; i < 3; i++)
        axis = all.high[i] - all.low[i] > all.high[axis] - all.low[axis] ? i : axis;
    double middle = 0.5 * (all.low[axis] + all.high[axis]);
    for (idx k = 0; k < count; k++) {
        Item one = item[k];
        item[k] = item[before];
        item[before] = one;
        before += one.center[axis] < middle;
    }
    return before;
}

static Extent grow(Tree *tree, idx row, Item *item, idx count, int depth)
{
    double *node = tree->nodes + NODE_COLUMNS * row;
    memcpy(node, tree->around, NODE_COLUMNS * sizeof(double));
    if (count == 1) {
        node[FIRST] = (double)(tree->count - 1 + tree->corners * item->number);
        node[COUNT] = (double)tree->corners;
        node[CHILD] = 0.0;
        return extent_of(tree, item->number);
    }
    idx own = tree->inner++, child = 1 + 2 * own, before = depth < SPLIT_DEPTH && count > 2 ? split(item, count) : 0;
    before = before && before < count ? before : count / 2;
    Extent both = grow(tree, child, item, before, depth + 1);
    Extent second = grow(tree, child + 1, item + before, count - before, depth + 1);
    include(&both, second.low);
    include(&both, second.high);
    for (int i = 0; i < 3; i++) {
        tree->vertices[3 * own + i] = 0.5 * (both.low[i] + both.high[i]);
        node[HALF + i] += 0.5 * (both.high[i] - both.low[i]);
    }
    node[FIRST] = (double)own;
    node[COUNT] = 1.0;
    node[CHILD] = (double)child;
    return both;
}

static void build(Tree *tree, Item *item)
{
    for (idx k = 0; k < tree->count; k++) {
        Extent extent = extent_of(tree, item[k].number = k);
        for (int i = 0; i < 3; i++)
            item[k].center[i] = 0.5 * (extent.low[i] + extent.high[i]);
    }
    grow(tree, 0, item, tree->count, 0);
    memmove(tree->vertices + 3 * (tree->count - 1), tree->items, (size_t)(3 * tree->count * tree->corners) * sizeof(double));
}

PyObject *py_collect(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *items, *around, *nodes, *vertices;
    if (!PyArg_ParseTuple(args, "OOOO", &items, &around, &nodes, &vertices))
        return NULL;
    Held held = {0};
    Tree tree = {.items = hold(&held, items, "items", ANY, ANY, false)};
    tree.count = held_length(&held, 0);
    idx numbers = held_length(&held, 1);
    tree.corners = numbers / 3;
    if (!held.failed && (!tree.count || !numbers || numbers % 3)) {
        PyErr_SetString(PyExc_ValueError, "items must be one or more rows of whole vertices");
        held.failed = true;
    }
    tree.around = hold(&held, around, "around", NODE_COLUMNS, VECTOR, false);
    tree.nodes = hold(&held, nodes, "nodes", 2 * tree.count - 1, NODE_COLUMNS, true);
    tree.vertices = hold(&held, vertices, "vertices", tree.count * (1 + tree.corners) - 1, 3, true);
    Item *item = held.failed ? NULL : PyMem_RawMalloc((size_t)tree.count * sizeof(Item));
    bool ok = item != NULL;
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        build(&tree, item);
        PyMem_RawFree(item);
        Py_END_ALLOW_THREADS
    } else if (!held.failed) {
        PyErr_NoMemory();
    }
    release(&held);
    return ok ? Py_NewRef(Py_None) : NULL;
}
