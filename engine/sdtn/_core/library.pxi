"""Defines the functions of the C library, which network.h declares and describes.

setup.py links the library from this module's object file, and keeps only what these functions reach. So nothing that
they call may need Python, or read a variable at module level, which only an import would fill.
"""

from libc.errno cimport errno
from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn._core.net cimport Conflict, Net
from sdtn._core.types cimport (
    BFDC, COLD, FILE_ERROR, INEXACT, INTERRUPTED, NO_MEMORY, NOT_PUSHED, NOT_RECORDABLE, OK, OUT_OF_RANGE, OVERFLOW,
    REVERSED, TOO_LARGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Counters, Curve, Difference, Edits, Handle, Index, Interval,
    Move, Penalty, Solver, Time,
)
from sdtn._platform cimport close_file, create_file, write_file

cdef enum:
    HEADER_BYTES = 13  # A trace begins with this many bytes, which _io/recording.py has too.


cdef public Net* sdtn_new(int solver) noexcept nogil:
    return create(<Solver>solver) if BFDC <= solver <= COLD else NULL


cdef public Net* sdtn_copy(const Net* net) noexcept nogil:
    return duplicate(net)


cdef public void sdtn_free(Net* net) noexcept nogil:
    destroy(net)


cdef public const char* sdtn_error_text(int64_t result) noexcept nogil:
    if result == NO_MEMORY:
        return "There is no memory for the network to grow."
    if result == UNKNOWN_POINT:
        return "A point is not in the network."
    if result == UNKNOWN_HANDLE:
        return "A handle was removed, or never given."
    if result == OUT_OF_RANGE:
        return "A number is out of range, such as a time beyond SDTN_HORIZON."
    if result == REVERSED:
        return "An interval is reversed, or a curve is out of order."
    if result == NOT_PUSHED:
        return "A rollback or a commit found no open frame."
    if result == INTERRUPTED:
        return "The call was interrupted."
    if result == TOO_LARGE:
        return "An exact cost needs too much branching, or a critical path is too long to list."
    if result == OVERFLOW:
        return "The rates add up to more than 2**59, or a cost needs more than 64 bits."
    if result == INEXACT:
        return "A network with curves has no exact cost."
    if result == FILE_ERROR:
        return "The trace could not be written."
    if result == NOT_RECORDABLE:
        return "A trace cannot begin inside a frame, or during another."
    return "That is no error of sdtn."


cdef public int sdtn_record(Net* net, const char* path) noexcept nogil:
    if net.trail.depth or net.recorder != NULL:
        return NOT_RECORDABLE
    cdef int file = create_file(path), error
    if file < 0:
        return FILE_ERROR
    if write_file(file, <const char*>b"\x89sdtn-trace\n\x01", HEADER_BYTES) != HEADER_BYTES:
        error = errno
        close_file(file)
        (&errno)[0] = error
        return FILE_ERROR
    net.recorder = open_recorder(file, net)
    return NO_MEMORY if net.recorder == NULL else OK


cdef public int sdtn_stop_recording(Net* net) noexcept nogil:
    cdef int error = close_recorder(net.recorder)
    net.recorder = NULL
    if error:
        (&errno)[0] = error
    return FILE_ERROR if error else OK


# The rest are the functions of sdtn.native, under the names that network.h gives them.

cdef public Index sdtn_add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    return native.add_point(net, domains, count)


cdef public int sdtn_remove_point(Net* net, int64_t point) noexcept nogil:
    return native.remove_point(net, point)


cdef public int sdtn_set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil:
    return native.set_domains(net, point, domains, count)


cdef public int sdtn_add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return native.add_domain(net, point, low, high)


cdef public int sdtn_remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return native.remove_domain(net, point, low, high)


cdef public Handle sdtn_add_constraint(Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    return native.add_constraint(net, a, b, w)


cdef public int sdtn_remove_constraint(Net* net, Handle handle) noexcept nogil:
    return native.remove_constraint(net, handle)


cdef public int sdtn_set_weight(Net* net, Handle handle, Time w) noexcept nogil:
    return native.set_weight(net, handle, w)


cdef public int sdtn_set_weights(Net* net, const Handle* handles, const Time* weights, Py_ssize_t count) noexcept nogil:
    return native.set_weights(net, handles, weights, count)


cdef public int sdtn_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil:
    return native.insert(net, x, gap, before, after, handles)


cdef public Handle sdtn_add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil:
    return native.add_penalty(net, a, b, w, rate)


cdef public int sdtn_remove_penalty(Net* net, Handle handle) noexcept nogil:
    return native.remove_penalty(net, handle)


cdef public int sdtn_push(Net* net) noexcept nogil:
    return native.push(net)


cdef public int sdtn_rollback(Net* net) noexcept nogil:
    return native.rollback(net)


cdef public int sdtn_commit(Net* net) noexcept nogil:
    return native.commit(net)


cdef public int sdtn_solve(Net* net) noexcept nogil:
    return native.solve(net)


cdef public int sdtn_solve_latest(Net* net) noexcept nogil:
    return native.solve_latest(net)


cdef public int sdtn_probe(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                           Py_ssize_t remove_count) noexcept nogil:
    return native.probe(net, add, add_count, remove, remove_count)


cdef public int sdtn_probe_edits(Net* net, const Edits* edits) noexcept nogil:
    return native.probe_edits(net, edits)


cdef public int sdtn_can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    return native.can_insert(net, x, gap, before, after)


cdef public int sdtn_probe_many(Net* net, const Edits* edits, Py_ssize_t count, uint8_t* verdicts) noexcept nogil:
    return native.probe_many(net, edits, count, verdicts)


cdef public int sdtn_probe_earliest(Net* net, int64_t x, const Edits* edits, Time below, Time* time) noexcept nogil:
    return native.probe_earliest(net, x, edits, below, time)


cdef public int sdtn_try_insert(Net* net, int64_t x, Handle gap, Time before, Time after,
                                Handle* handles) noexcept nogil:
    return native.try_insert(net, x, gap, before, after, handles)


cdef public int sdtn_least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    return native.least_gap(net, a, b, gap)


cdef public int sdtn_feasible_times(Net* net, int64_t point, const Interval** times, Py_ssize_t* count) noexcept nogil:
    return native.feasible_times(net, point, times, count)


cdef public int sdtn_critical_path(Net* net, int64_t point, bint latest, const Handle** path,
                                   Py_ssize_t* length) noexcept nogil:
    return native.critical_path(net, point, latest, path, length)


cdef public int sdtn_conflict(Net* net, bint minimal, Conflict* found) noexcept nogil:
    return native.conflict(net, minimal, found)


cdef public int sdtn_probe_conflict(Net* net, const Edits* edits, bint minimal, Conflict* found, const Index** added,
                                    Py_ssize_t* added_count) noexcept nogil:
    return native.probe_conflict(net, edits, minimal, found, added, added_count)


cdef public int sdtn_least_cost(Net* net, bint exact, int64_t* cost) noexcept nogil:
    return native.least_cost(net, exact, cost)


cdef public int sdtn_cheapest_schedule(Net* net, bint exact, int64_t* cost) noexcept nogil:
    return native.cheapest_schedule(net, exact, cost)


cdef public int sdtn_cost_bounds(Net* net, int64_t branches, int64_t* low, int64_t* high) noexcept nogil:
    return native.cost_bounds(net, branches, low, high)


cdef public int sdtn_probe_cost(Net* net, const Difference* add, Py_ssize_t add_count, const Handle* remove,
                                Py_ssize_t remove_count, bint exact, int64_t* change) noexcept nogil:
    return native.probe_cost(net, add, add_count, remove, remove_count, exact, change)


cdef public int sdtn_probe_cost_below(Net* net, const Edits* edits, bint exact, int64_t below,
                                      int64_t* change) noexcept nogil:
    return native.probe_cost_below(net, edits, exact, below, change)


cdef public int sdtn_insertion_cost(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                                    int64_t* change) noexcept nogil:
    return native.insertion_cost(net, x, gap, before, after, exact, change)


cdef public int sdtn_insertion_cost_below(Net* net, int64_t x, Handle gap, Time before, Time after, bint exact,
                                          int64_t below, int64_t* change) noexcept nogil:
    return native.insertion_cost_below(net, x, gap, before, after, exact, below, change)


cdef public int sdtn_marginal_cost(Net* net, Handle handle, int64_t* rate) noexcept nogil:
    return native.marginal_cost(net, handle, rate)


cdef public double sdtn_rounded_cost(const Net* net) noexcept nogil:
    return native.rounded_cost(net)


cdef public Time sdtn_earliest(const Net* net, Index point) noexcept nogil:
    return native.earliest(net, point)


cdef public Time sdtn_latest(const Net* net, Index point) noexcept nogil:
    return native.latest(net, point)


cdef public Time sdtn_cheapest(const Net* net, Index point) noexcept nogil:
    return native.cheapest(net, point)


cdef public bint sdtn_may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    return native.may_insert(net, x, p, q, before, after)


cdef public const Move* sdtn_moves(const Net* net, Py_ssize_t* count) noexcept nogil:
    return native.moves(net, count)


cdef public const Interval* sdtn_domains(const Net* net, Index point, Py_ssize_t* count) noexcept nogil:
    return native.domains(net, point, count)


cdef public int sdtn_constraint(const Net* net, Handle handle, Difference* found) noexcept nogil:
    return native.constraint(net, handle, found)


cdef public int sdtn_penalty(const Net* net, Handle handle, Penalty* found) noexcept nogil:
    return native.penalty(net, handle, found)


cdef public bint sdtn_has_point(const Net* net, int64_t point) noexcept nogil:
    return native.has_point(net, point)


cdef public Index sdtn_point_limit(const Net* net) noexcept nogil:
    return native.point_limit(net)


cdef public Py_ssize_t sdtn_depth(const Net* net) noexcept nogil:
    return native.depth(net)


# A public function can't return one of Cython's own structs, but one that is declared extern is exported alike.
cdef extern Counters sdtn_stats(const Net* net) noexcept nogil:
    return native.stats(net)


cdef public int sdtn_check_curve(const Curve* curve) noexcept nogil:
    return native.check_curve(curve)


cdef public Time sdtn_arrival(const Curve* curve, Time time) noexcept nogil:
    return native.arrival(curve, time)


cdef public Time sdtn_departure(const Curve* curve, Time time) noexcept nogil:
    return native.departure(curve, time)


cdef public Time sdtn_next_bend(const Curve* curve, Time time) noexcept nogil:
    return native.next_bend(curve, time)


cdef public int sdtn_delay(const Net* net, Handle handle, Curve* found) noexcept nogil:
    return native.delay(net, handle, found)


cdef public Handle sdtn_add_delay(Net* net, int64_t p, int64_t q, const Curve* curve) noexcept nogil:
    return native.add_delay(net, p, q, curve)


cdef public int sdtn_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                   Handle* handles) noexcept nogil:
    return native.insert_curved(net, x, gap, before, after, handles)


cdef public int sdtn_can_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before,
                                       const Curve* after) noexcept nogil:
    return native.can_insert_curved(net, x, gap, before, after)


cdef public int sdtn_try_insert_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                       Handle* handles) noexcept nogil:
    return native.try_insert_curved(net, x, gap, before, after, handles)


cdef public int sdtn_insertion_cost_curved(Net* net, int64_t x, Handle gap, const Curve* before, const Curve* after,
                                           bint exact, int64_t* change) noexcept nogil:
    return native.insertion_cost_curved(net, x, gap, before, after, exact, change)


cdef public void sdtn_mark(Net* net, const char* label) noexcept nogil:
    native.mark(net, label)
