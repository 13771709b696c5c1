"""This file solves one side of a network from scratch with BFDC: Bellman-Ford with jumps over the gaps between domains.

The work goes in rounds. A round scans the listed points, which means that it enforces their outgoing arcs, and lists
the points that it raises for the next round. A round's points are known before it begins, so their memory is
prefetched. A raised point jumps to its next domain only when it is scanned.

Quick rounds, which avoid branches, run for as long as the rounds shrink. Later rounds record each point's raiser, the
point whose arc set its time, so that they can find a negative cycle: one whose weights add up to less than 0, so that
its delays would raise times for ever. Curves are not handled here.

`side` is EARLIEST or LATEST, and the latest side works in negated time. The watch is a callback that can interrupt long
work.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from sdtn._core.domains cimport Domains, high_of, low_of
from sdtn._core.graph cimport AHEAD, Arc, Arcs, Graph, prefetch_lines
from sdtn._core.heap cimport heap_pop
from sdtn._core.order cimport Order, QueueMonitor, include_point, is_shrinking, turn_budget, wait_in_order
from sdtn._core.scratch cimport EXACT, NO_DOMAIN, UNSETTLED, Bounds, Cell, Scratch
from sdtn._core.types cimport (
    FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, NONE, OK, WATCH_SCANS, Counters, Index, Time, Watch, horizon,
    must_stop,
)
from sdtn._platform cimport prefetch

cdef enum:
    WALK_PAUSE = 4  # After a fruitless search for a cycle, the next waits this many scans for each step that it took.
    CACHED_POINTS = 2048  # A network with at most this many points needs no prefetching.
    # A round with more than one in this many points takes them by index, which is how their arcs lie in memory.
    DENSE_SHARE = 16

# `Tracking` says what a scan records about an arc that raises its target.
cdef enum Tracking:
    RAISERS  # It records the arc's source as the target's raiser, and marks the arc too if marks are kept.
    NOTHING  # It records nothing. That needs no branch, but cannot reveal a negative cycle.
    MARKS  # It only marks the arc's slot as a support (see side.pxd), which needs no branch either.

# A `ColdRun` holds the state of one run from scratch, with copies of the pointers that its loops need.
cdef struct ColdRun:
    Time* times
    Cell* cells
    uint8_t* listed
    const Arcs* arcs
    const Domains* domains
    uint8_t* marks  # These are the support marks by slot, or NULL if none are kept.
    int side
    Index size  # This is the number of points.
    Index* spare  # This is the other list of points. It changes places with `next` when a round begins.
    Index* next  # This lists the `next_count` points of the next round.
    Index next_count
    int64_t scans
    int64_t jumps
    int64_t next_walk  # The next search for a cycle is due at this number of scans.
    int64_t next_watch  # The next call of the watch is due at this number of scans.


cdef void free_scratch(Scratch* scratch) noexcept nogil:
    release(scratch.times)
    release(scratch.cells)
    release(scratch.listed)
    release(scratch.rounds[0])
    release(scratch.rounds[1])
    free_order(&scratch.order)


cdef bint room_in_scratch(Scratch* scratch, Py_ssize_t points) noexcept nogil:
    """Makes room in the buffers for this many points. Returns False if memory runs out.

    There is one spare entry, since loops without branches write one place past the end of a list.
    """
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
    """Puts every point at the start of its first domain, and lists it to be scanned.

    With OUTER for `bounds`, a point's current domain reaches to the end of its last one, so gaps are ignored. Returns
    OK, NO_MEMORY, or NO_DOMAIN if some point has no domain.
    """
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
            # The time is past the end of an empty current domain.
            times[point], cells[point], status = -horizon(), Cell(end=-horizon() - 1, rank=0, raiser=NONE), NO_DOMAIN
            continue
        rank = 0 if bounds == EXACT else domains[point].count - 1
        times[point] = low_of(&domains[point], side, 0)
        cells[point] = Cell(high_of(&domains[point], side, rank), rank, NONE)
    memset(scratch.listed, True, count)
    return status


cdef int64_t count_raisers(const Cell* cells, Index point) noexcept nogil:
    """Returns the length of the chain of raisers that leads back from the point.

    Returns NONE if the chain runs into a cycle, which is then a negative one.
    """
    cdef Index checkpoint = point
    cdef int64_t step_count = 0
    while cells[point].raiser != NONE:
        point = cells[point].raiser
        if point == checkpoint:
            return NONE
        step_count += 1
        if step_count & (step_count - 1) == 0:  # Brent's method moves the checkpoint at each power of two.
            checkpoint = point
    return step_count


cdef inline bint leave_domain(ColdRun* cold, Index point) noexcept nogil:
    """Moves a point whose time has passed the end of its current domain to its first allowed time from there on.

    Returns False if there is none. The bisection has no branch, since the processor cannot predict in which domain a
    time lands.
    """
    cdef const Domains* domains = &cold.domains[point]
    cdef Cell* cell = &cold.cells[point]
    cdef Time time = cold.times[point]
    cdef Index rank = cell.rank, count = domains.count - rank, half
    while count > 1:
        half = count >> 1
        rank += half * (high_of(domains, cold.side, rank + half - 1) < time)
        count -= half
    cdef Time low = low_of(domains, cold.side, rank)
    # After a jump, the bitwise or turns the raiser into NONE, which has all bits set.
    cell[0] = Cell(high_of(domains, cold.side, rank), rank, cell.raiser | -<Index>(low > time))
    cold.times[point] = max(time, low)
    cold.jumps += low > time
    return time <= cell.end


cdef inline bint scan_cell(ColdRun* cold, Index point, Tracking tracking) noexcept nogil:
    """Moves the point into a domain if needed, raises the targets of its arcs, and lists those for the next round.

    Returns False if the point has no allowed time left.
    """
    cdef const Arc* arc = cold.arcs[point].items
    cdef Index target, _
    cdef uint8_t is_raised
    cold.scans += 1
    if cold.times[point] > cold.cells[point].end and not leave_domain(cold, point):
        return False
    cdef Time time = cold.times[point]
    cold.listed[point] = False
    for _ in range(cold.arcs[point].count):
        target = arc.target
        is_raised = time + arc.delay > cold.times[target]
        # Unless raisers are kept, these lines run for every arc, to avoid a branch. The target is always written to
        # `next`, but counted only if it was raised and is not listed yet.
        if tracking != RAISERS or is_raised:
            cold.times[target] = max(cold.times[target], time + arc.delay)
            cold.next[cold.next_count] = target
            cold.next_count += is_raised > cold.listed[target]
            cold.listed[target] |= is_raised
            if tracking == RAISERS:
                cold.cells[target].raiser = point
            if tracking == MARKS or (tracking == RAISERS and cold.marks != NULL):
                cold.marks[arc.slot] |= is_raised
        arc += 1
    return True


cdef inline int check_cycle_and_watch(ColdRun* cold, const Watch* watch) noexcept nogil:
    """Searches for a negative cycle behind the point that was listed last, and calls the watch, each only if it is due.

    Returns INFEASIBLE for a cycle, INTERRUPTED if the watch says to stop, and otherwise FEASIBLE.
    """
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


cdef inline void fetch_ahead(const ColdRun* cold, const Index* points) noexcept nogil:
    """Prefetches the memory that later scans will need. `points` must have more than `2 * AHEAD` entries."""
    cdef Index near = points[AHEAD], far = points[2 * AHEAD]
    prefetch(&cold.arcs[far])
    prefetch(&cold.domains[far])
    prefetch(&cold.cells[far])
    prefetch_lines(cold.arcs[near].items, 2)
    prefetch_lines(cold.domains[near].items + cold.cells[near].rank, 3)


cdef inline void list_by_index(ColdRun* cold) noexcept nogil:
    """Rebuilds the next round from the `listed` flags, so that its points are in the order of their indices."""
    cdef Index point
    cold.next_count = 0
    for point in range(cold.size):
        cold.next[cold.next_count] = point
        cold.next_count += cold.listed[point]


cdef inline int run_round(ColdRun* cold, Tracking tracking, const Watch* watch) noexcept nogil:
    """Scans the points of one round, and collects those of the next.

    Returns INFEASIBLE or INTERRUPTED if it had to stop, and otherwise FEASIBLE.
    """
    cdef Index* points = cold.next
    cdef Index first = 0, count = cold.next_count, k
    cdef Index prefetch_end = count - 2 * AHEAD if cold.size > CACHED_POINTS else 0
    cdef int status = FEASIBLE
    cold.next, cold.spare, cold.next_count = cold.spare, points, 0
    while first < count and status == FEASIBLE:
        for k in range(first, min(first + WATCH_SCANS, count)):
            if k < prefetch_end:
                fetch_ahead(cold, points + k)
            if not scan_cell(cold, points[k], tracking):
                return INFEASIBLE
        first += WATCH_SCANS
        status = check_cycle_and_watch(cold, watch)
    if cold.size > CACHED_POINTS and cold.next_count > cold.size // DENSE_SHARE:
        list_by_index(cold)
    return status


cdef inline int run_cold_in_order(ColdRun* cold, Order* order, const Graph* graph, int64_t budget,
                                  const Watch* watch) noexcept nogil:
    """Orders all points topologically (see order.pxd), and makes up to `budget` scans in that order.

    The points that still wait at the end form the next round. The result is as for `run_round`. If there is no memory
    for an order, nothing is done.
    """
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
        if scan_cell(cold, heap_pop(&order.waiting), RAISERS):
            status = check_cycle_and_watch(cold, watch)
        else:
            status = INFEASIBLE
    cold.next_count = end_order(order, cold.next)
    return status


cdef inline ColdRun open_cold(Scratch* scratch, const Graph* graph, int side, uint8_t* marks) noexcept nogil:
    """Returns the state for a new run, whose first round has the points that are listed in `scratch`."""
    cdef ColdRun cold = ColdRun(
        times=scratch.times, cells=scratch.cells, listed=scratch.listed, arcs=graph.arcs[side], domains=graph.domains,
        marks=marks, side=side, size=graph.points, spare=scratch.rounds[1], next=scratch.rounds[0], next_count=0,
        scans=0, jumps=0, next_walk=0, next_watch=WATCH_SCANS,
    )
    list_by_index(&cold)
    return cold


cdef int run_quick_rounds(Scratch* scratch, const Graph* graph, int side, uint8_t* marks, Counters* counters,
                          const Watch* watch) noexcept nogil:
    """Runs the quick rounds after `start_scratch`, for as long as they shrink. Returns a `Status` or UNSETTLED.

    UNSETTLED means that points are still listed. Unless `marks` is NULL, the slot of every arc that raises its target
    is marked there.
    """
    cdef ColdRun cold = open_cold(scratch, graph, side, marks)
    cdef Index previous_count = 0
    cdef int status = FEASIBLE
    while status == FEASIBLE and cold.next_count:
        # Rounds need not shrink until there have been more scans than points.
        if cold.scans > cold.size and not is_shrinking(previous_count, cold.next_count):
            status = UNSETTLED
        else:
            previous_count = cold.next_count
            status = run_round(&cold, NOTHING, watch) if marks == NULL else run_round(&cold, MARKS, watch)
    counters.scans += cold.scans
    counters.jumps += cold.jumps
    return status


cdef int run_scratch(Scratch* scratch, const Graph* graph, int side, uint8_t* marks, Counters* counters,
                     const Watch* watch) noexcept nogil:
    """Scans the listed points, and those that they raise, until no time changes.

    It records raisers, and switches to a topological order for a while if the rounds do badly. `marks` is as for
    `run_quick_rounds`. Returns FEASIBLE, INFEASIBLE or INTERRUPTED.
    """
    cdef ColdRun cold = open_cold(scratch, graph, side, marks)
    cdef QueueMonitor monitor = QueueMonitor(scans=0, waiting=0, last_turn=0)
    cdef int64_t budget
    cdef int status = FEASIBLE
    while status == FEASIBLE and cold.next_count:
        status = run_round(&cold, RAISERS, watch)
        budget = turn_budget(&monitor, cold.scans, cold.size, cold.next_count)
        if budget and status == FEASIBLE:
            status = run_cold_in_order(&cold, &scratch.order, graph, budget, watch)
            monitor.last_turn = cold.scans
    counters.scans += cold.scans
    counters.jumps += cold.jumps
    return status


cdef int bfdc(Scratch* scratch, const Graph* graph, int side, Bounds bounds, Counters* counters,
              const Watch* watch) noexcept nogil:
    """Solves one side of the graph from scratch, and returns FEASIBLE, INFEASIBLE or an error.

    After FEASIBLE, the times are in `scratch.times`. Those of the latest side are negated.
    """
    cdef int status = start_scratch(scratch, graph, side, bounds)
    if status != OK:
        return min(status, INFEASIBLE)  # This keeps an error, and turns NO_DOMAIN into INFEASIBLE.
    status = run_quick_rounds(scratch, graph, side, NULL, counters, watch)
    return run_scratch(scratch, graph, side, NULL, counters, watch) if status == UNSETTLED else status
