// fitting(network, x, gaps, before, after): the positions at which x fits. The last three are contiguous int64 arrays.
#define PY_SSIZE_T_CLEAN
#include <sdtn/sdtn.h>

#include <algorithm>
#include <vector>

static const sdtn_api *sdtn;

static PyObject *fitting(PyObject *, PyObject *arguments) {
    PyObject *network;
    long long x;
    const int64_t *gaps, *before, *after;
    Py_ssize_t bytes[3];
    if (!PyArg_ParseTuple(arguments, "OLy#y#y#", &network, &x, &gaps, bytes, &before, bytes + 1, &after, bytes + 2))
        return nullptr;
    const Py_ssize_t count = *std::min_element(bytes, bytes + 3) / sizeof(int64_t);
    std::vector<Py_ssize_t> found;
    int verdict = SDTN_OK;

    sdtn_net *net = sdtn->borrow(network);
    if (!net) return nullptr;
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t k = 0; k < count && verdict >= 0; ++k) {
        verdict = sdtn->can_insert(net, x, gaps[k], before[k], after[k]);
        if (verdict == SDTN_FEASIBLE) found.push_back(k);
    }
    Py_END_ALLOW_THREADS
    sdtn->give_back(network);
    if (sdtn->check(verdict) < 0) return nullptr;

    PyObject *list = PyList_New(found.size());
    for (size_t k = 0; list && k < found.size(); ++k) PyList_SET_ITEM(list, k, PyLong_FromSsize_t(found[k]));
    return list;
}

static PyMethodDef methods[] = {{"fitting", fitting, METH_VARARGS, nullptr}, {}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "fitting", nullptr, -1, methods};

PyMODINIT_FUNC PyInit_fitting() { return (sdtn = sdtn_import()) ? PyModule_Create(&module) : nullptr; }
