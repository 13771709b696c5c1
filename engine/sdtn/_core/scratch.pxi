"""BFDC from scratch, on the graph's own lists."""

from libc.stdint cimport int64_t

from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport Arc, Arcs, Graph
from sdtn._core.scratch cimport EXACT, NO_DOMAIN, UNBOUNDED, Bounds, Cell, Scratch
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, WATCH_SCANS, Counters, Index, Time, Watch, horizon,
    must_stop,
)

cdef enum:
    SCRATCH_WALK_PAUSE = 16  # scans to wait for each step of a fruitless search for a cycle


cdef void free_scratch(Scratch* scratch) noexcept nogil:
    release(scratch.cells)
    release(scratch.ring)


cdef int start_scratch(Scratch* scratch, const Graph* graph, int side, Bounds bounds) noexcept nogil:
    """Puts every point at its first time, and lists it. Returns OK, NO_MEMORY, or NO_DOMAIN."""
    cdef const Domains* domains
    cdef Index point, rank
    if not (reserve(&scratch.cells, &scratch.capacity, graph.points, sizeof(Cell))
            and reserve(&scratch.ring, &scratch.ring_capacity, graph.points + 1, sizeof(Index))):
        return NO_MEMORY
    for point in range(graph.points):
        domains = &graph.domains[point]
        if domains.count == 0:
            return NO_DOMAIN
        rank = 0 if bounds == EXACT else domains.count - 1
        scratch.cells[point] = (Cell(0, horizon(), rank, NONE, True) if bounds == UNBOUNDED
                                else Cell(low_of(domains, side, 0), high_of(domains, side, rank), rank, NONE, True))
    return OK


cdef int64_t walk(const Cell* cells, Index point) noexcept nogil:
    """The number of raisers above the point, or NONE if they form a cycle, which is then a negative one."""
    cdef Index anchor = point
    cdef int64_t taken = 0
    while cells[point].raiser != NONE:
        point = cells[point].raiser
        if point == anchor:
            return NONE
        taken += 1
        if taken & (taken - 1) == 0:  # Brent's method
            anchor = point
    return taken


cdef inline bint leave_domain(Cell* cell, const Domains* domains, int side, Counters* counters) noexcept nogil:
    cell.rank = seek(domains, side, cell.rank + 1, cell.time)
    if cell.rank == domains.count:
        return False
    cell.end = high_of(domains, side, cell.rank)
    if low_of(domains, side, cell.rank) > cell.time:
        cell.time = low_of(domains, side, cell.rank)
        cell.raiser = NONE
        counters.jumps += 1
    return True


cdef int run_scratch(Scratch* scratch, const Graph* graph, int side, Counters* counters,
                     const Watch* watch) noexcept nogil:
    """Scans the listed points until nothing moves. Before it, the caller may raise times."""
    cdef Py_ssize_t n = graph.points, head = 0, tail = 0
    cdef Cell* cells = scratch.cells
    cdef Cell* cell
    cdef Index* ring = scratch.ring
    cdef const Arcs* arcs = graph.arcs[side]
    cdef const Arc* arc
    cdef Index point, k, count
    cdef Time time
    cdef int64_t scans = 0, next_walk, next_look = 0, steps = 0
    cdef int status = FEASIBLE
    for point in range(n):
        ring[tail] = point
        tail += cells[point].listed
    next_walk = tail + tail // 2
    while head != tail:
        point = ring[head]
        head = head + 1 if head < n else 0
        cell = &cells[point]
        cell.listed = False
        scans += 1
        if scans >= next_look:
            if scans >= next_walk:
                steps = walk(cells, point)
                next_walk = scans + SCRATCH_WALK_PAUSE * (steps + 1)
            if steps == NONE or (scans % WATCH_SCANS == 0 and must_stop(watch)):
                status = INFEASIBLE if steps == NONE else INTERRUPTED
                break
            next_look = min(next_walk, (scans | (WATCH_SCANS - 1)) + 1)
        if cell.time > cell.end and not leave_domain(cell, &graph.domains[point], side, counters):
            status = INFEASIBLE
            break
        time = cell.time
        arc, count = arcs[point].items, arcs[point].count
        for k in range(count):
            cell = &cells[arc[k].target]
            if time + arc[k].delay > cell.time:
                cell.time = time + arc[k].delay
                cell.raiser = point
                if not cell.listed:
                    cell.listed = True
                    ring[tail] = arc[k].target
                    tail = tail + 1 if tail < n else 0
    counters.scans += scans
    return status


cdef int bfdc(Scratch* scratch, const Graph* graph, int side, Bounds bounds, Counters* counters,
              const Watch* watch) noexcept nogil:
    cdef int status = start_scratch(scratch, graph, side, bounds)
    return run_scratch(scratch, graph, side, counters, watch) if status == OK else min(status, 0)
