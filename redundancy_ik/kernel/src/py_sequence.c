/* Sequence: the calls of a step, made one after the other without the interpreter's loop. */
#include "binding.h"

typedef struct {
    Owner owner;
    PyObject *updates, *solve, *commit;
    const double *row_count;
} Sequence;

static PyObject *sequence_new(PyTypeObject *type, PyObject *args, PyObject *kwargs)
{
    static char *names[] = {"updates", "solve", "commit", "row_count", NULL};
    PyObject *updates, *solve, *commit, *row_count;
    if (!PyArg_ParseTupleAndKeywords(args, kwargs, "OOOO", names, &updates, &solve, &commit, &row_count))
        return NULL;
    Sequence *self = (Sequence *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    self->solve = Py_NewRef(solve);
    self->commit = Py_NewRef(commit);
    if ((self->updates = PySequence_Tuple(updates)))
        self->row_count = hold(&self->owner.held, row_count, "row_count", 1, VECTOR, false);
    return owner_result(self, self->updates != NULL);
}

/* Users' tasks are among the calls, and may refer to their controller. */
static int sequence_traverse(PyObject *object, visitproc visit, void *arg)
{
    Sequence *self = (Sequence *)object;
    Py_VISIT(self->updates);
    Py_VISIT(self->solve);
    Py_VISIT(self->commit);
    return 0;
}

static void sequence_dealloc(PyObject *object)
{
    Sequence *self = (Sequence *)object;
    PyObject_GC_UnTrack(object);
    Py_XDECREF(self->updates);
    Py_XDECREF(self->solve);
    Py_XDECREF(self->commit);
    owner_dealloc(object);
}

static bool is_done(PyObject *result)
{
    Py_XDECREF(result);
    return result != NULL;
}

static PyObject *sequence_run(PyObject *object, PyObject *dt)
{
    Sequence *self = (Sequence *)object;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(self->updates); i++)
        if (!is_done(PyObject_CallOneArg(PyTuple_GET_ITEM(self->updates, i), dt)))
            return NULL;
    PyObject *count = PyLong_FromSsize_t((idx)clamp(*self->row_count, 0.0, MAX_ROWS));
    PyObject *outcome = count ? PyObject_CallOneArg(self->solve, count) : NULL;
    Py_XDECREF(count);
    if (outcome && !is_done(PyObject_CallNoArgs(self->commit)))
        Py_CLEAR(outcome);
    return outcome;
}

static PyMethodDef methods[] = {
    {"run", sequence_run, METH_O, "Calls each update with dt, solve with the row count, and commit. Returns what solve did."},
    {NULL, NULL, 0, NULL},
};

PyTypeObject SequenceType = {PyVarObject_HEAD_INIT(NULL, 0).tp_name = "redundancy_ik.kernel.Sequence",
                             .tp_basicsize = sizeof(Sequence), .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
                             .tp_new = sequence_new, .tp_dealloc = sequence_dealloc, .tp_traverse = sequence_traverse,
                             .tp_free = PyObject_GC_Del, .tp_methods = methods, .tp_doc = "The calls of a step."};
