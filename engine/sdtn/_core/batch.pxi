"""Many insertions asked at once. The network is solved once, and most positions never reach a probe."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from sdtn._core.batch cimport Column, Positions
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Constraint, has_point, slot_of
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.recorder cimport CAN_INSERT
from sdtn._core.types cimport (
    COLD, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, NONE, OK, WATCH_SCANS, Handle, Index, Time, in_range, must_stop,
)

cdef enum:
    UNDECIDED = 2


cdef inline int64_t value(const Column* column, Py_ssize_t i) noexcept nogil:
    return column.values[i * column.step]


cdef inline Py_ssize_t skip_hopeless(const Net* net, const Positions* at, Py_ssize_t i) noexcept nogil:
    """The first position from i on that is not plainly a valid detour which only tightens and does not fit."""
    cdef const Constraint* gap
    cdef int64_t x = value(&at.x, i)
    cdef Handle handle
    cdef Time before, after, last
    if not has_point(&net.graph, x):
        return i
    cdef Time opens = earliest(net, x), closes = latest(net, x)
    cdef Py_ssize_t stop = i + 1 if at.x.step else at.count
    while i < stop:
        handle, before, after = value(&at.gap, i), value(&at.before, i), value(&at.after, i)
        if slot_of(&net.graph, handle) == NONE or not (in_range(before) and in_range(after)):
            break
        gap = &net.graph.constraints[<Index>handle]
        if before + after < gap.delay:
            break
        # Along a route each test changes its answer once, so these branches are predicted well.
        last = latest(net, gap.source[1]) - after
        if opens <= last and earliest(net, gap.source[0]) + before <= min(last, closes):
            break
        i += 1
    return i


cdef inline int screen(const Net* net, Index x, Index slot, Time before, Time after) noexcept nogil:
    """The verdict on a detour that only tightens, where the two schedules and the domains of x give it away."""
    cdef const Domains* domains = &net.graph.domains[x]
    cdef Index p = net.graph.constraints[slot].source[0], q = net.graph.constraints[slot].source[1]
    cdef Time first = max(earliest(net, p) + before, earliest(net, x))
    if first > latest(net, x):
        return INFEASIBLE
    first = max(first, domains.items[seek(domains, EARLIEST, 0, first)].low)
    if first + after > latest(net, q):
        return INFEASIBLE
    cdef bint alone = first == earliest(net, x) or net.graph.arcs[EARLIEST][x].count == 0
    return FEASIBLE if alone and x != p and x != q and first + after <= earliest(net, q) else UNDECIDED


cdef int can_insert_many(Net* net, const Positions* at, uint8_t* mask, Py_ssize_t* failed) noexcept nogil:
    """`can_insert` for each position. Returns OK, or an error with the position that caused it in `failed`."""
    cdef Py_ssize_t i = 0, probes = 0
    cdef int64_t x
    cdef Handle gap
    cdef Time before, after
    cdef int status = INFEASIBLE if net.solver == COLD or net.recorder != NULL else solve_latest(net)
    cdef bint screened = status == FEASIBLE
    if status < 0:
        return status
    memset(mask, 0, at.count)
    while i < at.count:
        i = skip_hopeless(net, at, i) if screened else i
        if i == at.count:
            break
        x, gap, before, after = value(&at.x, i), value(&at.gap, i), value(&at.before, i), value(&at.after, i)
        status = check_insertion(net, x, gap, before, after) or UNDECIDED
        if status == UNDECIDED and screened and only_tightens(net, <Index>gap, before, after):
            status = screen(net, x, <Index>gap, before, after)
        if status == UNDECIDED:
            probes += 1
            status = (INTERRUPTED if probes % WATCH_SCANS == 0 and must_stop(&net.watch)
                      else can_insert(net, x, gap, before, after))
            if net.recorder != NULL and status >= 0:
                record_insertion(net.recorder, CAN_INSERT, status, x, gap, before, after, NULL)
        if status < 0:
            failed[0] = i
            return status
        mask[i] = status
        i += 1
    net.counters.probes += at.count - probes
    net.move_count = 0
    return OK
