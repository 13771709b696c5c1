"""Solves by Kumar's algorithm (Algorithm 2 of Sartori, Smet and Vanden Berghe), which chooses a domain for each point.

Two domains conflict if the start of one pushes the other's point past its end. That is a partial order, so a minimum
cut finds the heaviest antichain, or set without conflicts. The network is feasible if that set has a domain of every
point. In the flow network, each domain has a node that the source feeds and a copy that feeds the sink, and a conflict
is a pipe (an arc) from one domain's node to the other's copy. A domain's conflicts with one point are a prefix of that
point's domains, so one pipe and a chain through the copies stand for them all.

The *base* schedule is the earliest one if the gaps between domains are ignored. A point's *row* lists points, each with
a *slack*: how far the row's own point, its `source`, can be delayed from its base time before the listed one must move.
Each row is turned into pipes at once, and is not kept. A domain's *rank* is its index among its point's domains.
method.pxi says what a `Method` takes and returns.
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
    MOST_PIPES = 1 << 25  # A flow network with more pipes than this, counting the reverse ones, is TOO_LARGE.

# A `Choice` holds a point's candidates: the consecutive domains that overlap the range from its earliest to its latest
# time, where both are computed with the gaps ignored.
cdef struct Choice:
    Index first_rank  # This is the index of the first candidate among the point's domains.
    Index count
    Index first_node  # Candidate k has the flow node `first_node + 2 * k`, and the next node is its copy.

# A `Kumar` holds the state of one solve.
cdef struct Kumar:
    Net* net
    Time* base  # Holds the base time of each point.
    Choice* choices  # Has one item for each point.
    Reach* row  # Holds the row that was computed last.
    Dijkstra search
    Flow flow
    Counters counters  # The scans are counted here, so that the network's own counters don't change.


cdef int list_choices(Kumar* kumar) noexcept nogil:
    """Computes the base schedule and each point's candidate domains, and allocates the nodes of the flow network.

    Returns FEASIBLE if the solve can go on, and otherwise INFEASIBLE, TOO_LARGE or an error.
    """
    cdef Net* net = kumar.net
    cdef const Domains* domains
    cdef Index point, rank
    cdef Py_ssize_t count, nodes = 2  # The first two nodes are SOURCE and SINK.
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
        # `net.scratch` has the negated latest times. This `seek` counts the domains that start after the latest time.
        count = domains.count - seek(domains, LATEST, 0, net.scratch.times[point]) - rank
        if count <= 0:
            return INFEASIBLE
        kumar.choices[point] = Choice(first_rank=rank, count=count, first_node=nodes)
        nodes += 2 * count
        # Every node will have a pipe from the source or to the sink, and its reverse.
        if 2 * nodes > MOST_PIPES:
            return TOO_LARGE
    return FEASIBLE if open_flow(&kumar.flow, nodes) else NO_MEMORY


cdef Index row_by_bellman_ford(Kumar* kumar, Index source, Time radius) noexcept nogil:
    """Writes the points with less slack than `radius` from the source to `kumar.row`, and returns their number.

    It delays the source by `radius` and runs Bellman-Ford. The entries are those that `reach` finds with Dijkstra's
    algorithm, but are not sorted by slack. Returns INTERRUPTED, which is negative, if the watch stopped it.
    """
    cdef Net* net = kumar.net
    cdef Time* times = net.scratch.times
    cdef Index point, count = 0
    for point in range(net.graph.points):
        # No time can pass this end, so the run ignores the domains.
        times[point], net.scratch.cells[point] = kumar.base[point], Cell(end=4 * horizon(), rank=0, raiser=NONE)
    restart(&net.scratch, source, times[source] + radius)
    if run_scratch(&net.scratch, &net.graph, EARLIEST, NULL, &kumar.counters, &net.watch) != FEASIBLE:
        return INTERRUPTED
    for point in range(net.graph.points):
        # To avoid a branch, the entry is always written, and counted only if the point moved.
        kumar.row[count] = Reach(radius - (times[point] - kumar.base[point]), point)
        count += times[point] > kumar.base[point]
    return count


cdef int add_conflicts(Kumar* kumar, Index source, Reach entry) noexcept nogil:
    """Adds the pipes for the conflicts of the source's candidates with those of `entry.point`, a point in its row.

    Returns OK, NO_MEMORY or TOO_LARGE.
    """
    cdef const Domains* domains = kumar.net.graph.domains
    cdef Choice choice = kumar.choices[source], other = kumar.choices[entry.point]
    cdef Index k, last_copy, rank = other.first_rank
    cdef Time delay
    for k in range(choice.count):
        # This is how far the start of candidate k pushes the other point past its base time.
        delay = domains[source].items[choice.first_rank + k].low - kumar.base[source] - entry.slack
        rank = seek(&domains[entry.point], EARLIEST, rank, kumar.base[entry.point] + delay)
        if rank > other.first_rank:  # The other point's domains below `rank` end too early.
            last_copy = other.first_node + 2 * min(rank - other.first_rank, other.count) - 1
            if not add_pipe(&kumar.flow, choice.first_node + 2 * k, last_copy, INT64_MAX):
                return NO_MEMORY
        if kumar.flow.pipe_count > MOST_PIPES:
            return TOO_LARGE
    return OK


cdef int add_pipes_of_point(Kumar* kumar, Index point, const Time* weights, bint johnson) noexcept nogil:
    """Adds the pipes of a point's candidates: from the source, to the sink, along the chain, and for their conflicts.

    `weights` starts at the weight of the point's first domain, or is NULL for weights of 1. With `johnson`, the row
    comes from Dijkstra's algorithm, and otherwise from Bellman-Ford. Returns OK, TOO_LARGE or an error.
    """
    cdef Net* net = kumar.net
    cdef Choice choice = kumar.choices[point]
    cdef Index k, node, count
    cdef Time weight
    # The start of the last candidate is the largest delay that the row has to cover.
    cdef Time radius = net.graph.domains[point].items[choice.first_rank + choice.count - 1].low - kumar.base[point]
    cdef int status = OK
    for k in range(choice.count):
        node, weight = choice.first_node + 2 * k, 1 if weights == NULL else weights[choice.first_rank + k]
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
    return min(status, count)  # A negative count is INTERRUPTED.


cdef int solve_chosen(Kumar* kumar) noexcept nogil:
    """Reads each point's domain from the minimum cut, and leaves the earliest schedule within those domains in
    `net.scratch`.

    A domain is in the antichain if its node is on the source's side of the cut, where the level is not NONE, and its
    copy is not. Returns a Status, which is INFEASIBLE if some point has no such domain.
    """
    cdef Net* net = kumar.net
    cdef Choice choice
    cdef Index point, k, node
    for point in range(net.graph.points):
        choice = kumar.choices[point]
        for k in range(choice.count):
            node = choice.first_node + 2 * k
            if kumar.flow.nodes[node].level > NONE and kumar.flow.nodes[node + 1].level == NONE:
                break
        else:
            return INFEASIBLE
        net.scratch.cells[point].end = horizon()  # The chosen domains don't conflict, so their ends need no check.
        restart(&net.scratch, point, net.graph.domains[point].items[choice.first_rank + k].low)
    return run_scratch(&net.scratch, &net.graph, EARLIEST, NULL, &kumar.counters, &net.watch)


cdef int choose_domains(Kumar* kumar, const Time* weights, bint johnson) noexcept nogil:
    """Builds the flow network, cuts it, and schedules the points in the chosen domains.

    Returns a Status or TOO_LARGE. After FEASIBLE, the schedule is in `net.scratch`.
    """
    cdef Net* net = kumar.net
    cdef Index point
    cdef Py_ssize_t work_at_last_watch = 0, work
    cdef int status = list_choices(kumar)
    if status != FEASIBLE:
        return status
    for point in range(net.graph.points):
        status = add_pipes_of_point(kumar, point, weights, johnson)
        # A row is counted as one step for each point of the network.
        work = point * <Py_ssize_t>net.graph.points + kumar.flow.pipe_count
        if status == OK and work - work_at_last_watch >= WATCH_STEPS:
            work_at_last_watch = work
            status = INTERRUPTED if must_stop(&net.watch) else OK
        if status != OK:
            return status
        if weights != NULL:
            weights += net.graph.domains[point].count
    status = maximize(&kumar.flow, &net.watch)
    return solve_chosen(kumar) if status == OK else status


cdef int run_kumar(Net* net, Time* times, const Time* weights, bint johnson) noexcept nogil:
    """Solves by Kumar's algorithm, with the arguments and results of a `Method`.

    With `johnson`, rows come from Dijkstra's algorithm on slack, as in Johnson's, and otherwise from Bellman-Ford.
    """
    cdef Kumar kumar
    cdef Index n = net.graph.points
    cdef int status = NO_MEMORY
    memset(&kumar, 0, sizeof(Kumar))
    kumar.net, kumar.base = net, times
    if (open_dijkstra(&kumar.search, n) and resize(&kumar.choices, n, sizeof(Choice))
            and resize(&kumar.row, n, sizeof(Reach))):
        status = choose_domains(&kumar, weights, johnson)
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    close_dijkstra(&kumar.search)
    close_flow(&kumar.flow)
    release(kumar.choices)
    release(kumar.row)
    return status


cdef int with_bellman_ford(Net* net, Time* times, const Time* weights) noexcept nogil:
    """Solves by Kumar's algorithm with rows from Bellman-Ford. This is the `Method` kab."""
    return run_kumar(net, times, weights, False)


cdef int with_johnson(Net* net, Time* times, const Time* weights) noexcept nogil:
    """Solves by Kumar's algorithm with rows from Dijkstra's algorithm. This is the `Method` kaj."""
    return run_kumar(net, times, weights, True)


def solve_kab(Holder network not None, double seconds):
    """Returns a schedule by the method kab, or None if there is none. `seconds` is the time limit."""
    return run_method(network, with_bellman_ford, seconds, NULL)


def solve_kaj(Holder network not None, double seconds):
    """Returns a schedule by the method kaj, or None if there is none. `seconds` is the time limit."""
    return run_method(network, with_johnson, seconds, NULL)


def solve_weighted(Holder network not None, double seconds, weights):
    """Returns a schedule whose domains have the largest total weight, or None if there is no schedule.

    `weights` is an int64 array with one weight for each domain, point after point. Any choice of a domain for every
    point must outweigh any choice that leaves a point out. Nobody else may edit the network, since the weights must
    keep matching its domains.
    """
    return run_method(network, with_johnson, seconds, ints(weights))
