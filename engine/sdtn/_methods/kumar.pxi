"""Kumar's algorithm (Algorithm 2 of Sartori, Smet and Vanden Berghe): one domain a point, as a heaviest antichain.

Two domains conflict if the start of one pushes the other's point past its end. That is a partial order, so a minimum
cut finds the heaviest set without conflicts. A domain's conflicts with one point are a prefix of that point's domains,
so one pipe and a chain stand for them all. Rows of distances become pipes at once, and are not kept.
"""

from libc.stdint cimport INT64_MAX
from libc.string cimport memset

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport Holder, bfdc, close_dijkstra, open_dijkstra, reach, release, resize, run_scratch
from sdtn._core.dijkstra cimport Dijkstra, Reach
from sdtn._core.domains cimport Domains, seek
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport OUTER, Cell, copy_times, restart
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, NONE, OK, WATCH_STEPS, Counters, Index, Time,
    horizon, must_stop,
)
from sdtn._methods.flow cimport SINK, SOURCE, Flow

cdef enum:
    MOST_PIPES = 1 << 25

cdef struct Choice:  # the domains of a point that the outer bounds leave it
    Index rank  # of the first
    Index count
    Index node  # of the first: each has two, the second for its copy

cdef struct Kumar:
    Net* net
    Time* base  # the earliest schedule of the outer bounds
    Choice* choices
    Reach* row
    Dijkstra search
    Flow flow
    Counters counters


cdef int list_choices(Kumar* kumar) noexcept nogil:
    cdef Net* net = kumar.net
    cdef const Domains* domains
    cdef Index point, rank
    cdef Py_ssize_t count, nodes = 2
    cdef int side, status
    for side in range(2):
        status = bfdc(&net.scratch, &net.graph, side, OUTER, &kumar.counters, &net.watch)
        if status != FEASIBLE:
            return status
        if side == EARLIEST:
            copy_times(&net.scratch, &net.graph, kumar.base)
    for point in range(net.graph.points):
        domains = &net.graph.domains[point]
        rank = seek(domains, EARLIEST, 0, kumar.base[point])
        count = domains.count - seek(domains, LATEST, 0, net.scratch.times[point]) - rank
        if count <= 0:
            return INFEASIBLE
        kumar.choices[point] = Choice(rank, count, nodes)
        nodes += 2 * count
        if 2 * nodes > MOST_PIPES:
            return TOO_LARGE
    return FEASIBLE if open_flow(&kumar.flow, nodes) else NO_MEMORY


cdef Index row_by_bellman_ford(Kumar* kumar, Index source, Time radius) noexcept nogil:
    """What `reach` gives, in no order. Negative if it was interrupted."""
    cdef Net* net = kumar.net
    cdef Time* times = net.scratch.times
    cdef Index point, count = 0
    for point in range(net.graph.points):
        times[point], net.scratch.cells[point] = kumar.base[point], Cell(4 * horizon(), 0, NONE)
    restart(&net.scratch, source, times[source] + radius)
    if run_scratch(&net.scratch, &net.graph, EARLIEST, &kumar.counters, &net.watch) != FEASIBLE:
        return INTERRUPTED
    for point in range(net.graph.points):
        kumar.row[count] = Reach(radius - (times[point] - kumar.base[point]), point)
        count += times[point] > kumar.base[point]
    return count


cdef int add_conflicts(Kumar* kumar, Index source, Reach entry) noexcept nogil:
    cdef const Domains* domains = kumar.net.graph.domains
    cdef Choice own = kumar.choices[source], other = kumar.choices[entry.point]
    cdef Index k, rank = other.rank
    cdef Time delay
    for k in range(own.count):
        delay = domains[source].items[own.rank + k].low - kumar.base[source] - entry.slack
        rank = seek(&domains[entry.point], EARLIEST, rank, kumar.base[entry.point] + delay)
        if rank > other.rank and not add_pipe(&kumar.flow, own.node + 2 * k,
                                              other.node + 2 * min(rank - other.rank, other.count) - 1, INT64_MAX):
            return NO_MEMORY
        if kumar.flow.count > MOST_PIPES:
            return TOO_LARGE
    return OK


cdef int add_point(Kumar* kumar, Index point, const Time* weights, bint johnson) noexcept nogil:
    cdef Net* net = kumar.net
    cdef Choice own = kumar.choices[point]
    cdef Index k, node, count
    cdef Time weight, radius = net.graph.domains[point].items[own.rank + own.count - 1].low - kumar.base[point]
    cdef int status = OK
    for k in range(own.count):
        node, weight = own.node + 2 * k, 1 if weights == NULL else weights[own.rank + k]
        if not (add_pipe(&kumar.flow, SOURCE, node, weight) and add_pipe(&kumar.flow, node + 1, SINK, weight)
                and (k == 0 or add_pipe(&kumar.flow, node + 1, node - 1, INT64_MAX))):
            return NO_MEMORY
    if radius <= 0:
        return OK
    count = (reach(&kumar.search, &net.graph, kumar.base, point, radius, kumar.row) if johnson
             else row_by_bellman_ford(kumar, point, radius))
    for k in range(count):
        if status == OK:
            status = add_conflicts(kumar, point, kumar.row[k])
    return min(status, count)


cdef int solve_chosen(Kumar* kumar) noexcept nogil:
    """The antichain has the domains that the cut reaches, but not their copies."""
    cdef Net* net = kumar.net
    cdef Choice own
    cdef Index point, k
    for point in range(net.graph.points):
        own = kumar.choices[point]
        for k in range(own.count):
            if kumar.flow.nodes[own.node + 2 * k].level > NONE == kumar.flow.nodes[own.node + 2 * k + 1].level:
                break
        else:
            return INFEASIBLE
        net.scratch.cells[point].end = horizon()
        restart(&net.scratch, point, net.graph.domains[point].items[own.rank + k].low)
    return run_scratch(&net.scratch, &net.graph, EARLIEST, &kumar.counters, &net.watch)


cdef int choose(Kumar* kumar, const Time* weights, bint johnson) noexcept nogil:
    cdef Net* net = kumar.net
    cdef Index point
    cdef Py_ssize_t watched = 0, work
    cdef int status = list_choices(kumar)
    if status != FEASIBLE:
        return status
    for point in range(net.graph.points):
        status = add_point(kumar, point, weights, johnson)
        work = point * <Py_ssize_t>net.graph.points + kumar.flow.count
        if status == OK and work - watched >= WATCH_STEPS:
            status, watched = INTERRUPTED if must_stop(&net.watch) else OK, work
        if status != OK:
            return status
        if weights != NULL:
            weights += net.graph.domains[point].count
    return maximize(&kumar.flow, &net.watch) or solve_chosen(kumar)


cdef int run_kumar(Net* net, Time* times, const Time* weights, bint johnson) noexcept nogil:
    cdef Kumar kumar
    cdef Index n = net.graph.points
    cdef int status = NO_MEMORY
    memset(&kumar, 0, sizeof(Kumar))
    kumar.net, kumar.base = net, times
    if (open_dijkstra(&kumar.search, n) and resize(&kumar.choices, n, sizeof(Choice))
            and resize(&kumar.row, n, sizeof(Reach))):
        status = choose(&kumar, weights, johnson)
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    close_dijkstra(&kumar.search)
    close_flow(&kumar.flow)
    release(kumar.choices)
    release(kumar.row)
    return status


cdef int with_bellman_ford(Net* net, Time* times, const Time* weights) noexcept nogil:
    return run_kumar(net, times, weights, False)


cdef int with_johnson(Net* net, Time* times, const Time* weights) noexcept nogil:
    return run_kumar(net, times, weights, True)


def solve_kab(Holder network not None, double seconds):
    return run_method(network, with_bellman_ford, seconds, NULL)


def solve_kaj(Holder network not None, double seconds):
    return run_method(network, with_johnson, seconds, NULL)


def solve_weighted(Holder network not None, double seconds, weights):
    """One weight a domain. Any full choice must outweigh any partial one, and nobody else may edit the network."""
    return run_method(network, with_johnson, seconds, ints(weights))
