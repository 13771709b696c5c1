"""Tests many insertions, or many sets of edits, in one call. For insertions the network is solved once, and its times
decide most of them without a probe.

A *position* is one possible insertion: the constraint `gap` from p to q is replaced by a *detour* from p through the
point `x` to q, with the delays `before` and `after` x. A detour *only tightens* if it is no shorter than the gap's
delay. A *probe* is the exact test, which propagates the detour and undoes it.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from sdtn._core.batch cimport Column, Positions
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Constraint, has_point, slot_of
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.recorder cimport BATCH, CAN_INSERT, PROBE
from sdtn._core.types cimport (
    COLD, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, OK, WATCH_SCANS, Edits, Handle, Index, Time, in_range,
    must_stop,
)

cdef enum:
    UNDECIDED = 2  # This verdict, beside FEASIBLE and INFEASIBLE, means that an ordinary probe must decide.
    WATCH_PROBES = 256  # `probe_many` calls the watch once in this many probes.


cdef inline int64_t value(const Column* column, Py_ssize_t i) noexcept nogil:
    return column.values[i * column.step]


cdef inline Py_ssize_t skip_hopeless(const Net* net, const Positions* positions, Py_ssize_t i) noexcept nogil:
    """Skips the positions from `i` on that are plainly infeasible, and returns the index of the first that is left.

    A position is skipped if its arguments are valid, its detour only tightens, and no time from the earliest to the
    latest of x is both `before` ticks past the earliest time of p and `after` ticks ahead of the latest of q. If the
    positions don't share one x, at most one is skipped. The earliest and latest times must be up to date.
    """
    cdef const Constraint* gap
    cdef int64_t x = value(&positions.x, i)
    cdef Handle handle
    cdef Time before, after, last_time
    if not has_point(&net.graph, x):
        return i
    cdef Time x_earliest = earliest(net, x), x_latest = latest(net, x)
    # A column's step is 0 if all positions share its value.
    cdef Py_ssize_t stop = i + 1 if positions.x.step else positions.count
    while i < stop:
        handle = value(&positions.gap, i)
        before, after = value(&positions.before, i), value(&positions.after, i)
        if slot_of(&net.graph, handle) == NONE or not (in_range(before) and in_range(after)):
            break
        gap = &net.graph.constraints[<Index>handle]
        if before + after < gap.delay:
            break
        # Along a route each test changes its answer once, so these branches are predicted well.
        last_time = latest(net, gap.source[1]) - after
        if x_earliest <= last_time and earliest(net, gap.source[0]) + before <= min(last_time, x_latest):
            break
        i += 1
    return i


cdef inline int screen(const Net* net, Index x, Index slot, Time before, Time after) noexcept nogil:
    """Returns the verdict on a detour that only tightens, if the earliest and latest times and the domains of x decide
    it, and otherwise UNDECIDED. `slot` is that of the gap. Those times must be up to date.
    """
    cdef const Domains* domains = &net.graph.domains[x]
    cdef Index p = net.graph.constraints[slot].source[0], q = net.graph.constraints[slot].source[1]
    cdef Time time = max(earliest(net, p) + before, earliest(net, x))
    if time > latest(net, x):
        return INFEASIBLE
    time = max(time, domains.items[seek(domains, EARLIEST, 0, time)].low)
    if time + after > latest(net, q):
        return INFEASIBLE
    # The detour is feasible if it delays no point other than x.
    cdef bint delays_no_successor = time == earliest(net, x) or net.graph.arcs[EARLIEST][x].count == 0
    return FEASIBLE if delays_no_successor and x != p and x != q and time + after <= earliest(net, q) else UNDECIDED


cdef int can_insert_many(Net* net, const Positions* positions, uint8_t* mask, Py_ssize_t* failed) noexcept nogil:
    """Sets `mask[i]` to 1 if the insertion at position i is feasible, and otherwise to 0. No insertion is kept. Returns
    OK or an error. If a position caused the error, its index is written to `failed`.
    """
    cdef Py_ssize_t i = 0, probes = 0
    cdef int64_t x
    cdef Handle gap
    cdef Time before, after
    # With a cold solver, or while a trace is being recorded, every position goes to `can_insert`.
    cdef int status = INFEASIBLE if net.solver == COLD or net.recorder != NULL else solve_latest(net)
    cdef bint can_screen = status == FEASIBLE
    if status < 0:
        return status
    memset(mask, 0, positions.count)
    while i < positions.count:
        if can_screen:
            i = skip_hopeless(net, positions, i)
        if i == positions.count:
            break
        x, gap = value(&positions.x, i), value(&positions.gap, i)
        before, after = value(&positions.before, i), value(&positions.after, i)
        status = check_insertion(net, x, gap, before, after) or UNDECIDED
        if status == UNDECIDED and can_screen and only_tightens(net, <Index>gap, before, after):
            status = screen(net, x, <Index>gap, before, after)
        if status == UNDECIDED:
            probes += 1
            status = (INTERRUPTED if probes % WATCH_SCANS == 0 and must_stop(&net.watch)
                      else can_insert(net, x, gap, before, after))
            if net.recorder != NULL and status >= 0:
                record(net.recorder, BATCH, 0, 0, 0, 0, 0)
                record_insertion(net.recorder, CAN_INSERT, status, x, gap, before, after, NULL)
        if status < 0:
            failed[0] = i
            return status
        mask[i] = status
        i += 1
    # Every position counts as a probe, and `can_insert` has counted those that it decided.
    net.counters.probes += positions.count - probes
    net.move_count = 0
    return OK


cdef int probe_many(Net* net, const Edits* edits, Py_ssize_t count, uint8_t* mask) noexcept nogil:
    """Sets `mask[i]` to 1 if the network would be feasible after `edits[i]`, and otherwise to 0. Returns OK or an
    error.
    """
    cdef Py_ssize_t i
    cdef int verdict
    for i in range(count):
        verdict = INTERRUPTED if (i + 1) % WATCH_PROBES == 0 and must_stop(&net.watch) else probe(net, &edits[i])
        net.move_count = 0
        if verdict < 0:
            return verdict
        if net.recorder != NULL:
            record(net.recorder, BATCH, 0, 0, 0, 0, 0)
            record_probe(net.recorder, PROBE, verdict, &edits[i])
        mask[i] = verdict
    return OK
