"""Many insertions asked at once. The network is solved once, and most positions never reach a probe."""

from sdtn cimport native
from sdtn._constraint_edits cimport check_insertion, only_tightens
from sdtn._domains cimport Domains, seek
from sdtn._graph cimport Constraint
from sdtn._queries cimport earliest, latest, solve_latest
from sdtn._types cimport COLD, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, OK, Handle, Index, Time, must_stop

cdef enum:
    UNDECIDED = 2
    WATCH_EVERY = 4096  # probes


cdef inline int screen(const Net* net, Index x, Index slot, Time before, Time after) noexcept nogil:
    """The verdict on a detour that only tightens, where the two schedules give it away."""
    cdef const Constraint* gap = &net.graph.constraints[slot]
    cdef Index p = gap.source[0], q = gap.source[1]
    cdef Time first = max(earliest(net, p) + before, earliest(net, x))
    cdef Time last = min(latest(net, q) - after, latest(net, x))
    if first > last:
        return INFEASIBLE
    cdef const Domains* domains = &net.graph.domains[x]
    first = max(first, domains.items[seek(domains, EARLIEST, 0, first)].low)
    if first > last:
        return INFEASIBLE
    cdef bint alone = first == earliest(net, x) or net.graph.arcs[EARLIEST][x].count == 0
    return FEASIBLE if alone and x != p and first + after <= earliest(net, q) and x != q else UNDECIDED


cdef int can_insert_many(Net* net, const Positions* positions, uint8_t* mask, Py_ssize_t* failed) noexcept nogil:
    cdef Positions at = positions[0]
    cdef Py_ssize_t i, probes = 0
    cdef int64_t x
    cdef Handle gap
    cdef Time before, after
    cdef int status = INFEASIBLE if net.solver == COLD or net.recorder != NULL else solve_latest(net)
    cdef bint screened = status == FEASIBLE
    failed[0] = 0
    if status < 0:
        return status
    for i in range(at.count):
        x, gap = at.x.values[i * at.x.step], at.gap.values[i * at.gap.step]
        before, after = at.before.values[i * at.before.step], at.after.values[i * at.after.step]
        status = check_insertion(net, x, gap, before, after)
        if status == OK:
            status = UNDECIDED
            if screened and only_tightens(net, <Index>gap, before, after):
                status = screen(net, x, <Index>gap, before, after)
        if status == UNDECIDED:
            probes += 1
            status = (INTERRUPTED if probes % WATCH_EVERY == 0 and must_stop(&net.watch)
                      else native.can_insert(net, x, gap, before, after))
        if status < 0:
            failed[0] = i
            return status
        mask[i] = status
    net.counters.probes += at.count - probes
    net.move_count = 0
    return OK
