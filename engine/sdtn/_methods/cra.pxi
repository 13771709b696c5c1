"""Solves from scratch by CRA (Comin and Rizzi; Algorithm 3 of Sartori, Smet and Vanden Berghe).

Bellman-Ford first finds the *base* schedule, which is the earliest one if the gaps between domains are ignored. Then
each point that lies in a gap jumps to its next domain, and raises the points in its row. A point's *delay* is its time
less its base time. Its *row* lists other points, each with a *slack*: the delay that the row's own point can have
before the listed one must move. A row is computed when first needed, only as far as twice the delay, and again if the
delay outgrows it. It is kept until the cache is full. method.pxi says what a `Method` takes and returns.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.compiled cimport Holder, close_dijkstra, open_dijkstra, reach, release, reserve, resize
from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Graph
from sdtn._core.heap cimport Entry, Heap, heap_pop, heap_push, promote
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport OUTER
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, NO_MEMORY, WATCH_STEPS, Index, Time, must_stop,
)

cdef enum:
    CACHE_ENTRIES = 1 << 23  # The cache is emptied once it has more entries than this, and more than four a point.

# A `Row` says where a point's row lies in the cache, and which domain the point is in.
cdef struct Row:
    Time radius  # The row holds every point with less slack than this. It is 0 if no row is cached.
    Py_ssize_t start  # The row begins at this index of the cache, with the point itself.
    Index count  # The row has this many entries, in order of ascending slack.
    Index rank  # This is the index of the point's current domain.
    Time end  # The current domain ends at this time. A later time puts the point on the heap.

# A `Cra` holds the state of one solve.
cdef struct Cra:
    Time* base  # Holds the base time of each point.
    Row* rows  # Has one item for each point.
    Reach* cache  # Holds the entries of all cached rows, one row after another.
    Py_ssize_t cache_size  # This many entries of the cache are in use.
    Py_ssize_t cache_capacity
    # Holds the points whose time is past the end of their current domain, with their delays as keys. The most delayed
    # comes first, since its row does the most of the work that the other rows would do.
    Heap unsettled
    Dijkstra search


cdef bint extend_row(Cra* cra, const Graph* graph, Index point, Time radius) noexcept nogil:
    """Computes the point's row anew as far as `radius`, and appends it to the cache. Returns False if memory runs out.

    If the cache is full, all rows are dropped first.
    """
    cdef Index other
    if cra.cache_size > max(CACHE_ENTRIES, 4 * <Py_ssize_t>graph.points):
        cra.cache_size = 0
        for other in range(graph.points):
            cra.rows[other].radius = 0
    if not reserve(&cra.cache, &cra.cache_capacity, cra.cache_size + graph.points, sizeof(Reach)):
        return False
    cdef Row* row = &cra.rows[point]
    row.radius = radius
    row.start = cra.cache_size
    row.count = reach(&cra.search, graph, cra.base, point, radius, cra.cache + cra.cache_size)
    cra.cache_size += row.count
    return True


cdef inline void spread(Cra* cra, Time* times, const Row* row, Time delay) noexcept nogil:
    """Raises the other points of the row to the times that this delay of the row's own point forces on them.

    A point that passes the end of its current domain goes on the heap, or moves up if it is there already.
    """
    cdef const Reach* entry = cra.cache + row.start
    cdef Index k, point
    cdef Time time
    for k in range(1, row.count):
        if entry[k].slack >= delay:
            break
        point = entry[k].point
        time = cra.base[point] + delay - entry[k].slack
        if time > times[point]:
            if times[point] > cra.rows[point].end:
                promote(&cra.unsettled, cra.unsettled.places[point], point, time - cra.base[point])
            elif time > cra.rows[point].end:
                heap_push(&cra.unsettled, point, time - cra.base[point])
            times[point] = time


cdef int settle(Cra* cra, Net* net, Time* times) noexcept nogil:
    """Moves points out of their gaps until all lie in a domain, and returns a Status.

    `times` must hold the base schedule. If the result is FEASIBLE, it holds the earliest schedule afterwards.
    """
    cdef const Graph* graph = &net.graph
    cdef const Domains* domains
    cdef Row* row
    cdef Index point
    cdef Time delay
    cdef int64_t work = 0
    for point in range(graph.points):
        cra.base[point] = times[point]
        cra.rows[point] = Row(radius=0, start=0, count=0, rank=0, end=graph.domains[point].items[0].high)
        if times[point] > cra.rows[point].end:
            heap_push(&cra.unsettled, point, 0)
    while cra.unsettled.size:
        point = heap_pop(&cra.unsettled)
        row, domains = &cra.rows[point], &graph.domains[point]
        row.rank = seek(domains, EARLIEST, row.rank, times[point])
        if row.rank == domains.count:
            return INFEASIBLE
        row.end = domains.items[row.rank].high
        # Only a jump needs spreading. The row that raised a point has also raised all the points that depend on it.
        if times[point] < domains.items[row.rank].low:
            times[point] = domains.items[row.rank].low
            delay = times[point] - cra.base[point]
            if delay > row.radius and not extend_row(cra, graph, point, 2 * delay):
                return NO_MEMORY
            spread(cra, times, row, delay)
            work += row.count
        work += 1
        if work >= WATCH_STEPS:
            work = 0
            if must_stop(&net.watch):
                return INTERRUPTED
    return FEASIBLE


cdef int comin_rizzi(Net* net, Time* times, const Time* _) noexcept nogil:
    """Solves by CRA, as a `Method`. The schedule is the earliest one."""
    cdef Cra cra
    cdef Index n = net.graph.points
    cdef int status = earliest_times(net, OUTER, times)
    if status != FEASIBLE:
        return status
    memset(&cra, 0, sizeof(Cra))
    status = NO_MEMORY
    if (open_dijkstra(&cra.search, n) and resize(&cra.base, n, sizeof(Time)) and resize(&cra.rows, n, sizeof(Row))
            and resize(&cra.unsettled.entries, n, sizeof(Entry)) and resize(&cra.unsettled.places, n, sizeof(Index))):
        status = settle(&cra, net, times)
    close_dijkstra(&cra.search)
    release(cra.base)
    release(cra.rows)
    release(cra.cache)
    release(cra.unsettled.entries)
    release(cra.unsettled.places)
    return status


def solve_cra(Holder network not None, double seconds):
    """Returns the earliest schedule by CRA, or None if there is none. `seconds` is the time limit."""
    return run_method(network, comin_rizzi, seconds, NULL)
