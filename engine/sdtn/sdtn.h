/* This is the engine's interface for C and C++ extension modules. A program without Python uses network.h instead.
 * Put sdtn.get_include() on the include path, and write
 *
 *     #include <sdtn/sdtn.h>
 *     static const sdtn_api *sdtn;
 *     if (!(sdtn = sdtn_import())) return NULL;   // Do this when your module is imported.
 *
 * The functions are those of sdtn.native. native.pxd, beside this file, describes each one, and docs/api.md gives an
 * overview. All but borrow, give_back, check and borrow_curve run without the GIL.
 * A negative status, index or handle is an error, and the network is then unchanged. Errors are true in C, so compare
 * the answer to a question with SDTN_FEASIBLE.
 *
 * Later releases only add to the end of the table, so a module that is built against this one keeps working.
 */
#ifndef SDTN_H
#define SDTN_H

#include <Python.h>

#include <sdtn/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SDTN_API_VERSION 4

typedef struct sdtn_penalty sdtn_penalty;
typedef struct sdtn_conflict sdtn_conflict;

typedef struct {
    intptr_t version;

    /* These need the GIL. On failure they set a Python exception, and return NULL or -1. */
    sdtn_net *(*borrow)(PyObject *network);
    int (*give_back)(PyObject *network);
    int64_t (*check)(int64_t result);

    /* Edits. Each returns SDTN_OK, a new index or handle, or an error. */
    sdtn_index (*add_point)(sdtn_net *, const sdtn_interval *domains, Py_ssize_t count);
    int (*remove_point)(sdtn_net *, int64_t point);
    int (*set_domains)(sdtn_net *, int64_t point, const sdtn_interval *domains, Py_ssize_t count);
    int (*add_domain)(sdtn_net *, int64_t point, sdtn_time low, sdtn_time high);
    int (*remove_domain)(sdtn_net *, int64_t point, sdtn_time low, sdtn_time high);
    sdtn_handle (*add_constraint)(sdtn_net *, int64_t a, int64_t b, sdtn_time w);
    int (*remove_constraint)(sdtn_net *, sdtn_handle handle);
    int (*set_weight)(sdtn_net *, sdtn_handle handle, sdtn_time w);
    int (*insert)(sdtn_net *, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, sdtn_handle handles[2]);

    /* Frames. A rollback undoes the edits since the matching push, and a commit keeps them. */
    int (*push)(sdtn_net *);
    int (*rollback)(sdtn_net *);
    int (*commit)(sdtn_net *);

    /* Questions. Each returns SDTN_FEASIBLE, SDTN_INFEASIBLE or an error. */
    int (*solve)(sdtn_net *);
    int (*solve_latest)(sdtn_net *);
    int (*probe)(sdtn_net *, const sdtn_difference *add, Py_ssize_t add_count, const sdtn_handle *remove,
                 Py_ssize_t remove_count);
    int (*can_insert)(sdtn_net *, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after);
    int (*try_insert)(sdtn_net *, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after,
                      sdtn_handle handles[2]);
    int (*least_gap)(sdtn_net *, int64_t a, int64_t b, sdtn_time *gap);
    int (*feasible_times)(sdtn_net *, int64_t point, const sdtn_interval **times, Py_ssize_t *count);
    int (*conflict)(sdtn_net *, int minimal, sdtn_conflict *found);

    /* Reads. They never solve. Those that take an sdtn_index check nothing, so the point must exist. */
    sdtn_time (*earliest)(const sdtn_net *, sdtn_index point);
    sdtn_time (*latest)(const sdtn_net *, sdtn_index point);
    int (*may_insert)(const sdtn_net *, sdtn_index x, sdtn_index p, sdtn_index q, sdtn_time before, sdtn_time after);
    const sdtn_move *(*moves)(const sdtn_net *, Py_ssize_t *count);
    const sdtn_interval *(*domains)(const sdtn_net *, sdtn_index point, Py_ssize_t *count);
    int (*constraint)(const sdtn_net *, sdtn_handle handle, sdtn_difference *found);
    int (*has_point)(const sdtn_net *, int64_t point);
    sdtn_index (*point_limit)(const sdtn_net *);
    Py_ssize_t (*depth)(const sdtn_net *);
    sdtn_counters (*stats)(const sdtn_net *);

    /* Version 2 adds penalties, and questions about their cost. Such a question always overwrites its last argument,
     * which holds the answer only after SDTN_FEASIBLE. */
    sdtn_handle (*add_penalty)(sdtn_net *, int64_t a, int64_t b, sdtn_time w, int64_t rate);
    int (*remove_penalty)(sdtn_net *, sdtn_handle handle);
    int (*least_cost)(sdtn_net *, int exact, int64_t *cost);
    int (*cheapest_schedule)(sdtn_net *, int exact, int64_t *cost);
    int (*probe_cost)(sdtn_net *, const sdtn_difference *add, Py_ssize_t add_count, const sdtn_handle *remove,
                      Py_ssize_t remove_count, int exact, int64_t *change);
    int (*insertion_cost)(sdtn_net *, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, int exact,
                          int64_t *change);
    int (*marginal_cost)(sdtn_net *, sdtn_handle handle, int64_t *rate);
    sdtn_time (*cheapest)(const sdtn_net *, sdtn_index point);
    double (*rounded_cost)(const sdtn_net *);
    int (*penalty)(const sdtn_net *, sdtn_handle handle, sdtn_penalty *found);

    /* Version 3 adds curves. A curve must pass check_curve, and its arrays must outlast every constraint with it. */
    const sdtn_curve *(*borrow_curve)(PyObject *curve);
    int (*check_curve)(const sdtn_curve *);
    sdtn_time (*arrival)(const sdtn_curve *, sdtn_time time);
    sdtn_time (*departure)(const sdtn_curve *, sdtn_time time);
    sdtn_time (*next_bend)(const sdtn_curve *, sdtn_time time);
    int (*delay)(const sdtn_net *, sdtn_handle handle, sdtn_curve *found);
    sdtn_handle (*add_delay)(sdtn_net *, int64_t p, int64_t q, const sdtn_curve *curve);
    int (*insert_curved)(sdtn_net *, int64_t x, sdtn_handle gap, const sdtn_curve *before, const sdtn_curve *after,
                         sdtn_handle handles[2]);
    int (*can_insert_curved)(sdtn_net *, int64_t x, sdtn_handle gap, const sdtn_curve *before, const sdtn_curve *after);
    int (*try_insert_curved)(sdtn_net *, int64_t x, sdtn_handle gap, const sdtn_curve *before, const sdtn_curve *after,
                             sdtn_handle handles[2]);
    int (*insertion_cost_curved)(sdtn_net *, int64_t x, sdtn_handle gap, const sdtn_curve *before,
                                 const sdtn_curve *after, int exact, int64_t *change);

    /* Version 4 adds batches, reasons, limits on an answer, and labels for a trace. */
    int (*set_weights)(sdtn_net *, const sdtn_handle *handles, const sdtn_time *weights, Py_ssize_t count);
    int (*probe_edits)(sdtn_net *, const sdtn_edits *edits);
    int (*probe_many)(sdtn_net *, const sdtn_edits *edits, Py_ssize_t count, uint8_t *verdicts);
    int (*probe_earliest)(sdtn_net *, int64_t x, const sdtn_edits *edits, sdtn_time below, sdtn_time *time);
    int (*probe_conflict)(sdtn_net *, const sdtn_edits *edits, int minimal, sdtn_conflict *found,
                          const sdtn_index **added, Py_ssize_t *added_count);
    int (*critical_path)(sdtn_net *, int64_t point, int latest, const sdtn_handle **path, Py_ssize_t *length);
    int (*cost_bounds)(sdtn_net *, int64_t branches, int64_t *low, int64_t *high);
    int (*probe_cost_below)(sdtn_net *, const sdtn_edits *edits, int exact, int64_t below, int64_t *change);
    int (*insertion_cost_below)(sdtn_net *, int64_t x, sdtn_handle gap, sdtn_time before, sdtn_time after, int exact,
                                int64_t below, int64_t *change);
    void (*mark)(sdtn_net *, const char *label);
} sdtn_api;

/* Imports sdtn and returns its table of functions. Needs the GIL. Returns NULL, with an ImportError set, if sdtn is
 * missing or older than this header. */
static inline const sdtn_api *sdtn_import(void) {
    const sdtn_api *api = (const sdtn_api *)PyCapsule_Import("sdtn._network._C_API", 0);
    if (api == NULL || api->version < SDTN_API_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "this module needs an sdtn with version %d of the C table; install or upgrade it",
                     SDTN_API_VERSION);
        return NULL;
    }
    return api;
}

#ifdef __cplusplus
}
#endif

#endif
