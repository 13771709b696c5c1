"""BFDC from scratch, in rounds. A round's points are known before it begins, so their memory is fetched ahead."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from sdtn._core.domains cimport Domains, high_of, low_of
from sdtn._core.graph cimport AHEAD, Arc, Arcs, Graph, prefetch_lines
from sdtn._core.heap cimport heap_pop
from sdtn._core.order cimport Judge, Order, include_point, is_shrinking, turn_budget, wait_in_order
from sdtn._core.scratch cimport EXACT, NO_DOMAIN, UNSETTLED, Bounds, Cell, Scratch
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, WATCH_SCANS, Counters, Index, Time, Watch, horizon,
    must_stop,
)
from sdtn._platform cimport prefetch

cdef enum:
    WALK_PAUSE = 4  # scans to wait for each step of a fruitless search for a cycle
    CACHED = 2048  # a network of so few points needs no prefetching
    DENSE = 16  # a round with more than one in so many points takes them by index, as their arcs lie in memory

cdef enum Notes:  # what a scan keeps of an arc that raises its target
    RAISERS
    NOTHING  # needs no branch, but cannot see a negative cycle
    MARKS  # the same, but for a mark on the arc's slot

cdef struct Cold:  # one run, with the pointers that its loops need at hand
    Time* times
    Cell* cells
    uint8_t* listed
    const Arcs* arcs
    const Domains* domains
    uint8_t* marks
    int side
    Index size
    Index* spare  # for the round after the next
    Index* next  # the points that got listed
    Index next_count
    int64_t scans
    int64_t jumps
    int64_t next_walk
    int64_t next_watch


cdef void free_scratch(Scratch* scratch) noexcept nogil:
    release(scratch.times)
    release(scratch.cells)
    release(scratch.listed)
    release(scratch.rounds[0])
    release(scratch.rounds[1])
    free_order(&scratch.order)


cdef bint room_in_scratch(Scratch* scratch, Py_ssize_t points) noexcept nogil:
    cdef Py_ssize_t capacity = max(points + 1, 2 * scratch.capacity)
    if points < scratch.capacity:
        return True
    if not (resize(&scratch.times, capacity, sizeof(Time)) and resize(&scratch.cells, capacity, sizeof(Cell))
            and resize(&scratch.listed, capacity, 1) and resize(&scratch.rounds[0], capacity, sizeof(Index))
            and resize(&scratch.rounds[1], capacity, sizeof(Index))):
        return False
    scratch.capacity = capacity
    return True


cdef int start_scratch(Scratch* scratch, const Graph* graph, int side, Bounds bounds) noexcept nogil:
    """Puts every point at its first time, and lists it. Returns OK, NO_MEMORY, or NO_DOMAIN."""
    cdef const Domains* domains = graph.domains
    cdef Index point, rank, count = graph.points
    cdef int status = OK
    if not room_in_scratch(scratch, count):
        return NO_MEMORY
    cdef Time* times = scratch.times
    cdef Cell* cells = scratch.cells
    for point in range(count):
        prefetch(domains[min(point + 2 * AHEAD, count - 1)].items)
        if domains[point].count == 0:
            times[point], cells[point], status = -horizon(), Cell(-horizon() - 1, 0, NONE), NO_DOMAIN
            continue
        rank = 0 if bounds == EXACT else domains[point].count - 1
        times[point] = low_of(&domains[point], side, 0)
        cells[point] = Cell(high_of(&domains[point], side, rank), rank, NONE)
    memset(scratch.listed, True, count)
    return status


cdef int64_t count_raisers(const Cell* cells, Index point) noexcept nogil:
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


cdef inline bint leave_domain(Cold* cold, Index point) noexcept nogil:
    """Bisects without a branch, since no predictor can guess in which domain a time lands."""
    cdef const Domains* domains = &cold.domains[point]
    cdef Cell* cell = &cold.cells[point]
    cdef Time time = cold.times[point]
    cdef Index rank = cell.rank, count = domains.count - rank, half
    while count > 1:
        half = count >> 1
        rank += half * (high_of(domains, cold.side, rank + half - 1) < time)
        count -= half
    cdef Time low = low_of(domains, cold.side, rank)
    cell[0] = Cell(high_of(domains, cold.side, rank), rank, cell.raiser | -<Index>(low > time))
    cold.times[point] = max(time, low)
    cold.jumps += low > time
    return time <= cell.end


cdef inline bint scan_cell(Cold* cold, Index point, Notes notes) noexcept nogil:
    cdef const Arc* arc = cold.arcs[point].items
    cdef Index target, _
    cdef uint8_t raised
    cold.scans += 1
    if cold.times[point] > cold.cells[point].end and not leave_domain(cold, point):
        return False
    cdef Time time = cold.times[point]
    cold.listed[point] = False
    for _ in range(cold.arcs[point].count):
        target = arc.target
        raised = time + arc.delay > cold.times[target]
        if notes != RAISERS or raised:
            cold.times[target] = max(cold.times[target], time + arc.delay)
            cold.next[cold.next_count] = target
            cold.next_count += raised > cold.listed[target]
            cold.listed[target] |= raised
            if notes == RAISERS:
                cold.cells[target].raiser = point
            if notes == MARKS:
                cold.marks[arc.slot] |= raised
        arc += 1
    return True


cdef inline int look_up(Cold* cold, const Watch* watch) noexcept nogil:
    """Now and then, looks for a cycle above the point that was listed last, and asks the watch."""
    cdef int64_t steps
    if cold.scans >= cold.next_walk and cold.next_count:
        steps = count_raisers(cold.cells, cold.next[cold.next_count - 1])
        if steps == NONE:
            return INFEASIBLE
        cold.next_walk = cold.scans + WALK_PAUSE * (steps + 1)
    if cold.scans >= cold.next_watch:
        cold.next_watch = cold.scans + WATCH_SCANS
        if must_stop(watch):
            return INTERRUPTED
    return FEASIBLE


cdef inline void fetch_ahead(const Cold* cold, const Index* points) noexcept nogil:
    cdef Index near = points[AHEAD], far = points[2 * AHEAD]
    prefetch(&cold.arcs[far])
    prefetch(&cold.domains[far])
    prefetch(&cold.cells[far])
    prefetch_lines(cold.arcs[near].items, 2)
    prefetch_lines(cold.domains[near].items + cold.cells[near].rank, 3)


cdef inline void list_by_index(Cold* cold) noexcept nogil:
    cdef Index point
    cold.next_count = 0
    for point in range(cold.size):
        cold.next[cold.next_count] = point
        cold.next_count += cold.listed[point]


cdef inline int run_round(Cold* cold, Notes notes, const Watch* watch) noexcept nogil:
    cdef Index* points = cold.next
    cdef Index first = 0, count = cold.next_count, fetched = count - 2 * AHEAD if cold.size > CACHED else 0, k
    cdef int status = FEASIBLE
    cold.next, cold.spare, cold.next_count = cold.spare, points, 0
    while first < count and status == FEASIBLE:
        for k in range(first, min(first + WATCH_SCANS, count)):
            if k < fetched:
                fetch_ahead(cold, points + k)
            if not scan_cell(cold, points[k], notes):
                return INFEASIBLE
        first += WATCH_SCANS
        status = look_up(cold, watch)
    if cold.size > CACHED and cold.next_count > cold.size // DENSE:
        list_by_index(cold)
    return status


cdef inline int run_by_place(Cold* cold, Order* order, const Graph* graph, int64_t budget,
                             const Watch* watch) noexcept nogil:
    """The order's turn."""
    cdef Index k
    cdef int status = FEASIBLE
    if not begin_order(order, graph.points):
        return status
    for k in range(graph.points):
        include_point(order, k)
    order_region(order, graph, cold.side, 0)
    while True:
        for k in range(cold.next_count):
            wait_in_order(order, cold.next[k])
        if status != FEASIBLE or budget == 0 or order.waiting.size == 0:
            break
        cold.next_count, budget = 0, budget - 1
        status = look_up(cold, watch) if scan_cell(cold, heap_pop(&order.waiting), RAISERS) else INFEASIBLE
    cold.next_count = end_order(order, cold.next)
    return status


cdef inline Cold open_cold(Scratch* scratch, const Graph* graph, int side, uint8_t* marks) noexcept nogil:
    cdef Cold cold = Cold(scratch.times, scratch.cells, scratch.listed, graph.arcs[side], graph.domains, marks, side,
                          graph.points, scratch.rounds[1], scratch.rounds[0], 0, 0, 0, 0, WATCH_SCANS)
    list_by_index(&cold)
    return cold


cdef int rush(Scratch* scratch, const Graph* graph, int side, uint8_t* marks, Counters* counters,
              const Watch* watch) noexcept nogil:
    """The first rounds after `start_scratch`, for as long as they shrink. Returns a Status, or UNSETTLED."""
    cdef Cold cold = open_cold(scratch, graph, side, marks)
    cdef Index last = 0
    cdef int status = FEASIBLE
    while status == FEASIBLE and cold.next_count:
        if cold.scans > cold.size and not is_shrinking(last, cold.next_count):
            status = UNSETTLED
        else:
            last = cold.next_count
            status = run_round(&cold, NOTHING, watch) if marks == NULL else run_round(&cold, MARKS, watch)
    counters.scans += cold.scans
    counters.jumps += cold.jumps
    return status


cdef int run_scratch(Scratch* scratch, const Graph* graph, int side, Counters* counters,
                     const Watch* watch) noexcept nogil:
    """Scans the listed points until nothing moves."""
    cdef Cold cold = open_cold(scratch, graph, side, NULL)
    cdef Judge judge = Judge(0, 0, 0)
    cdef int64_t budget
    cdef int status = FEASIBLE
    while status == FEASIBLE and cold.next_count:
        status = run_round(&cold, RAISERS, watch)
        budget = turn_budget(&judge, cold.scans, cold.size, cold.next_count)
        if budget and status == FEASIBLE:
            status = run_by_place(&cold, &scratch.order, graph, budget, watch)
            judge.last_turn = cold.scans
    counters.scans += cold.scans
    counters.jumps += cold.jumps
    return status


cdef int bfdc(Scratch* scratch, const Graph* graph, int side, Bounds bounds, Counters* counters,
              const Watch* watch) noexcept nogil:
    cdef int status = start_scratch(scratch, graph, side, bounds)
    if status != OK:
        return min(status, INFEASIBLE)
    status = rush(scratch, graph, side, NULL, counters, watch)
    return run_scratch(scratch, graph, side, counters, watch) if status == UNSETTLED else status
