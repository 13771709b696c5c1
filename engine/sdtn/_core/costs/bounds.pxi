"""Answers `cost_bounds`, which brackets the least cost within a budget of branches.

The upper bound is the cost of the cheapest schedule that the branch and bound of branching.pxi has found when the
budget runs out. The lower bound is the least cost of a *relaxation*: a copy of the network in which each point may have
any time from its earliest to its latest, and each curve has become its least delay. That copy needs no branches.
"""

from libc.stdint cimport int64_t

from sdtn._core.curves cimport least_delay
from sdtn._core.graph cimport Constraint, has_point, is_curved
from sdtn._core.net cimport Net, is_priced
from sdtn._core.queries cimport earliest, latest
from sdtn._core.types cimport (
    FEASIBLE, NO_MEMORY, NONE, OK, OUT_OF_RANGE, OVERFLOW, TOO_LARGE, Index, Interval, Time, in_range,
)


cdef int relax_copy(const Net* net, Net* relaxation) noexcept nogil:
    """Turns a copy of the network into its relaxation. Both the network's earliest and its latest times must be up to
    date. Returns OK or an error.
    """
    cdef const Constraint* constraint
    cdef Interval times
    cdef Index point, slot
    cdef Time delay
    cdef int status = OK
    for point in range(net.graph.points):
        if status == OK and has_point(&net.graph, point):
            times = Interval(earliest(net, point), latest(net, point))
            status = set_domains(relaxation, point, &times, 1)
    for slot in range(net.graph.slots):
        constraint = &net.graph.constraints[slot]
        if status == OK and constraint.handle != NONE and is_curved(constraint.delay):
            delay = least_delay(&net.graph.curves[slot])
            status = (set_weight(relaxation, constraint.handle, -delay) if in_range(delay)
                      else remove_constraint(relaxation, constraint.handle))
    return status


cdef int find_cost_floor(Net* net) noexcept nogil:
    """Leaves the least cost of the relaxation in `net.cost_floor`. Returns FEASIBLE or an error."""
    cdef int status = refresh_both(net)
    if status != FEASIBLE:
        return status
    cdef Net* relaxation = duplicate(net)
    if relaxation == NULL:
        return NO_MEMORY
    relaxation.watch = net.watch
    status = relax_copy(net, relaxation) or refresh_cost(relaxation, True)
    net.cost_floor = relaxation.cost
    destroy(relaxation)
    return status


cdef int cost_bounds(Net* net, int64_t branches) noexcept nogil:
    """Leaves a lower bound on the least cost in `net.cost_floor`, and in `net.cost` the cost of a schedule, which the
    pricing then holds. They are equal if this many branches are enough to prove that.

    Returns FEASIBLE, INFEASIBLE or an error.
    """
    cdef int status = least_cost(net, False) if branches >= 0 else OUT_OF_RANGE
    cdef bint is_proved = not net.graph.live_curves
    net.cost_floor = net.cost
    if status != FEASIBLE or not is_priced(net):
        return status
    if is_proved and net.graph.has_gaps:
        status = make_exact(net, branches)
        is_proved = status == FEASIBLE
        if status == TOO_LARGE or status == OVERFLOW:
            status = refresh_cost(net, False)
        net.cost_floor = net.cost = net.pricing.now.cost
    return status if is_proved or status != FEASIBLE else find_cost_floor(net)
