#include "chain.h"

static Link hold_link(Held *held, PyObject *const parts[3])
{
    Link link;
    link.transposed = hold(held, parts[0], "a joint's rotation", 3, 3, false);
    link.origin = hold(held, parts[1], "a joint's translation", 3, VECTOR, false);
    link.offset = hold(held, parts[2], "a link's offset", 4, 4, false);
    return link;
}

bool hold_chain(Chain *chain, Owner *owner, PyObject *parts, idx n)
{
    Held *held = &owner->held;
    PyObject *frame[3], *base[3], *motions, *joints, *columns, *factors, *order;
    int relative;
    if (held->failed || !PyArg_Parse(parts, "((OOO)(OOO)pOOOOO)", frame, frame + 1, frame + 2, base, base + 1,
                                     base + 2, &relative, &motions, &joints, &columns, &factors, &order))
        return false;
    chain->relative = relative;
    chain->frame = hold_link(held, frame);
    chain->base = hold_link(held, base);
    chain->motions = hold(held, motions, "motions", ANY, 6, false);
    idx model_joints = held_length(held, 0), counts[3] = {0};
    chain->factor = hold(held, factors, "factors", ANY, VECTOR, false);
    idx terms = chain->terms = held_length(held, 0);
    if (!(chain->joint = read_indices(joints, "joints", model_joints, &owner->arena, counts)) ||
        !(chain->column = read_indices(columns, "columns", n, &owner->arena, counts + 1)) ||
        !(chain->order = read_indices(order, "order", terms, &owner->arena, counts + 2)))
        return false;
    if (counts[0] == terms && counts[1] == terms && counts[2] == terms)
        return true;
    PyErr_SetString(PyExc_ValueError, "joints, columns or order has the wrong length");
    return false;
}
