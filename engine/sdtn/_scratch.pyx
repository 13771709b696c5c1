"""BFDC from scratch, on the graph's own lists."""

from libc.stdint cimport int64_t

from sdtn._domains cimport Domains, high_of, low_of, seek
from sdtn._graph cimport Arc, Arcs
from sdtn._memory cimport release, reserve
from sdtn._types cimport FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, must_stop


cdef void free_scratch(Scratch* scratch) noexcept nogil:
    release(scratch.cells)
    release(scratch.ring)


cdef int64_t walk(const Cell* cells, Index point) noexcept nogil:
    cdef Index anchor = point
    cdef int64_t taken = 0
    while cells[point].raiser != NONE:
        point = cells[point].raiser
        if point == anchor:
            return -1
        taken += 1
        if taken & (taken - 1) == 0:
            anchor = point
    return taken


cdef int bfdc(Scratch* scratch, const Graph* graph, int side, bint outer, Counters* counters,
              const Watch* watch) noexcept nogil:
    cdef Py_ssize_t n = graph.points, head = 0, tail = n
    if not (reserve(&scratch.cells, &scratch.capacity, n, sizeof(Cell))
            and reserve(&scratch.ring, &scratch.ring_capacity, n + 1, sizeof(Index))):
        return NO_MEMORY
    cdef Cell* cells = scratch.cells
    cdef Cell* cell
    cdef Index* ring = scratch.ring
    cdef const Domains* domains
    cdef const Arcs* arcs = graph.arcs[side]
    cdef const Arc* arc
    cdef Index point, k
    cdef Time time
    cdef int64_t scans = 0, next_walk = n + n // 2, steps
    cdef int status = FEASIBLE
    for point in range(n):
        domains = &graph.domains[point]
        if domains.count == 0:
            return INFEASIBLE
        cells[point] = Cell(low_of(domains, side, 0), high_of(domains, side, domains.count - 1 if outer else 0),
                            domains.count - 1 if outer else 0, NONE, 1, 0)
        ring[point] = point
    while head != tail:
        point = ring[head]
        head = head + 1 if head < n else 0
        cell = &cells[point]
        cell.listed = 0
        scans += 1
        if scans >= next_walk:
            steps = walk(cells, point)
            if steps < 0:
                status = INFEASIBLE
                break
            next_walk = scans + 8 * steps + 8
        if scans & 4095 == 0 and must_stop(watch):
            status = INTERRUPTED
            break
        if cell.time > cell.end:
            domains = &graph.domains[point]
            cell.rank = seek(domains, side, cell.rank + 1, cell.time)
            if cell.rank == domains.count:
                status = INFEASIBLE
                break
            cell.end = high_of(domains, side, cell.rank)
            if low_of(domains, side, cell.rank) > cell.time:
                cell.time = low_of(domains, side, cell.rank)
                cell.raiser = NONE
                counters.jumps += 1
        time = cell.time
        arc = arcs[point].items
        for k in range(arcs[point].count):
            cell = &cells[arc[k].target]
            if time + arc[k].delay > cell.time:
                cell.time = time + arc[k].delay
                cell.raiser = point
                if not cell.listed:
                    cell.listed = 1
                    ring[tail] = arc[k].target
                    tail = tail + 1 if tail < n else 0
    counters.scans += scans
    return status
