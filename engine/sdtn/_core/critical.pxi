"""Finds a *critical path*: a chain of constraints that explains why a point can't be earlier, or can't be later.

The chain can be replayed. Its first point starts at its first allowed time. Each constraint then pushes the next point,
which jumps to its next domain if it lands in a gap. The latest side does the same in negated time.

The search goes backwards from the point, in *demands*. A demand asks for a chain that pushes a point to some time or
beyond, and is made only if the point's earliest time meets it, so that such a chain exists. A constraint into the point
turns it into a demand on the constraint's source. To reach the start of a domain, a push to just past the domain before
it is enough, so a demand is lowered to that. This is why the chain can use a constraint that has slack, and can pass a
point twice. The search ends at a demand that a point's first allowed time meets.

It reads nothing but the earliest or latest times, so it is the same for every solver.
"""

from libc.stdint cimport int64_t

from sdtn._core.dijkstra cimport Dijkstra
from sdtn._core.domains cimport Domains, high_of, low_of, seek
from sdtn._core.graph cimport Arc, Arcs, across, has_point
from sdtn._core.net cimport Demand, Net
from sdtn._core.side cimport Label
from sdtn._core.types cimport (
    EARLIEST, FEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, NONE, TOO_LARGE, UNKNOWN_POINT, WATCH_SCANS, Handle, Index,
    Time, horizon, must_stop,
)

cdef enum:
    # A chain may have to go round a cycle of curves once for each tick that the cycle gains. So with curves, the search
    # makes at most this many demands, and DEMANDS_A_CONSTRAINT more for each constraint.
    MOST_DEMANDS = 1 << 22
    DEMANDS_A_CONSTRAINT = 16


cdef inline Time met_anyway() noexcept nogil:
    """Returns the time of a demand that needs no push. It is below all real times."""
    return -horizon() - 1


cdef inline Time least_push(const Domains* domains, int direction, Time time) noexcept nogil:
    """Returns the least time to which a point must be pushed in order to end up at `time` or later, or `met_anyway()`
    if it has no allowed time before that. It must have an allowed time that late.
    """
    cdef Index rank = seek(domains, direction, 0, time) if domains.count > 1 else 0
    if time > low_of(domains, direction, rank):
        return time
    return high_of(domains, direction, rank - 1) + 1 if rank else met_anyway()


cdef inline bint add_demand(Net* net, int direction, Index point, Time time, Index slot,
                            Py_ssize_t serves) noexcept nogil:
    """Appends a demand to `net.demands`, which must have room, unless the point already has one that is no higher.
    Returns whether it did. `slot` and `serves` are as in `Demand`.
    """
    cdef Dijkstra* lowest = &net.dijkstra  # Its `slack` holds the time of the lowest demand on each point.
    time = least_push(&net.graph.domains[point], direction, time)
    if lowest.seen[point] == lowest.run and lowest.slack[point] <= time:
        return False
    lowest.seen[point], lowest.slack[point] = lowest.run, time
    net.demands[net.demand_count] = Demand(time=time, serves=serves, point=point, slot=slot, is_passed_on=False)
    net.demand_count += 1
    return True


cdef inline Py_ssize_t pass_demand_on(Net* net, int direction, Py_ssize_t index) noexcept nogil:
    """Turns the demand with this index into demands on the sources of its point's incoming arcs.

    Returns the index of the new demand that is best followed next, or NONE if there is no new one. That is one which is
    met anyway, or else the one whose constraint pushes furthest.
    """
    cdef Demand demand = net.demands[index]
    cdef const Label* labels = net.sides[direction].labels
    cdef const Arcs* incoming = &net.graph.arcs[1 - direction][demand.point]
    cdef Py_ssize_t best = NONE
    cdef Time needed, margin, best_margin = -1
    cdef Arc arc
    net.demands[index].is_passed_on = True
    for arc in incoming.items[:incoming.count]:
        # The arc is seen from the other side, where times are negated and its `target` is the constraint's source. From
        # one tick before the demand, it gives the source's last time that falls short. `needed` is one tick later.
        needed = 1 - across(&net.graph, 1 - direction, &arc, 1 - demand.time)
        margin = labels[arc.target].time - needed
        if margin >= 0 and add_demand(net, direction, arc.target, needed, arc.slot, index):
            if net.demands[net.demand_count - 1].time == met_anyway():
                return net.demand_count - 1
            if margin > best_margin:
                best, best_margin = net.demand_count - 1, margin
    return best


cdef Py_ssize_t find_first_cause(Net* net, int direction, Index point) noexcept nogil:
    """Searches backwards from the point, and returns the index of a demand that is met anyway, or a negative error.

    It follows the best demand for as long as there is one, which as a rule leads straight to the end. After a dead end
    on a cycle, it goes on from the oldest demand that is still open, as Bellman-Ford would.
    """
    cdef Py_ssize_t index = 0, oldest = 0, steps = 0, arc_count
    cdef Py_ssize_t most_demands = MOST_DEMANDS + <Py_ssize_t>DEMANDS_A_CONSTRAINT * net.graph.slots
    net.dijkstra.run, net.demand_count = net.dijkstra.run + 1, 0
    if not reserve(&net.demands, &net.demand_capacity, 1, sizeof(Demand)):
        return NO_MEMORY
    add_demand(net, direction, point, net.sides[direction].labels[point].time, NONE, NONE)
    while net.demands[index].time != met_anyway():
        arc_count, steps = net.graph.arcs[1 - direction][net.demands[index].point].count, steps + 1
        if not reserve(&net.demands, &net.demand_capacity, net.demand_count + arc_count, sizeof(Demand)):
            return NO_MEMORY
        if net.graph.live_curves and net.demand_count > most_demands:
            return TOO_LARGE
        if steps % WATCH_SCANS == 0 and must_stop(&net.watch):
            return INTERRUPTED
        index = pass_demand_on(net, direction, index)
        if index == NONE:
            # A demand is open unless it has been passed on, or its point has got a lower one since.
            while (net.demands[oldest].is_passed_on
                   or net.demands[oldest].time > net.dijkstra.slack[net.demands[oldest].point]):
                oldest += 1
            index = oldest
    net.counters.scans += steps
    return index


cdef int critical_path(Net* net, int64_t point, bint of_latest) noexcept nogil:
    """Leaves the handles of a critical path to the point in `net.path`, from the first cause on. Returns FEASIBLE,
    INFEASIBLE or an error.
    """
    net.path_length = 0
    cdef int status = prepare_read(net, of_latest) if has_point(&net.graph, point) else UNKNOWN_POINT
    if status != FEASIBLE:
        return status
    if not room_for_sweep(net, False):
        return NO_MEMORY
    cdef Py_ssize_t index = find_first_cause(net, LATEST if of_latest else EARLIEST, point)
    if index < 0:
        return index
    # Each demand serves one that was made before it, so the path has at most `index` constraints.
    if not reserve(&net.path, &net.path_capacity, index, sizeof(Handle)):
        return NO_MEMORY
    while index:
        net.path[net.path_length] = net.graph.constraints[net.demands[index].slot].handle
        net.path_length, index = net.path_length + 1, net.demands[index].serves
    return FEASIBLE
