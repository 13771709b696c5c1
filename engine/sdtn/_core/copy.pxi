"""Copies a network within C. The copy has the same points, constraints, penalties and handles, and will give out the
same handles as the original. It has no open frames, and solves from scratch once. The arrays of curves are shared.
"""

from libc.string cimport memcpy

from sdtn._core.costs.pricing cimport Pricing
from sdtn._core.domains cimport Domains
from sdtn._core.graph cimport Arc, Arcs, Constraint, Graph
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, Curve, Index, Interval


cdef bint duplicate_constraints(Graph* graph, const Graph* source, Index first_point, Index points) noexcept nogil:
    """Copies the constraints of `source`, and the arcs of the points from `first_point` up to `points`, to a graph that
    has as many slots and no arcs. Returns False if memory runs out.
    """
    cdef const Arcs* arcs
    cdef Index point
    cdef int side
    if source.slots:
        memcpy(graph.constraints, source.constraints, source.slots * sizeof(Constraint))
    graph.vacant_slot, graph.live_constraints = source.vacant_slot, source.live_constraints
    for side in range(2):
        for point in range(first_point, points):
            arcs = &source.arcs[side][point]
            if arcs.count:
                if not room_for_arcs(graph, side, point, arcs.count):
                    return False
                memcpy(graph.arcs[side][point].items, arcs.items, arcs.count * sizeof(Arc))
                graph.arcs[side][point].count = arcs.count
    return True


cdef bint duplicate_graph(Net* net, const Graph* source) noexcept nogil:
    """Copies the points, constraints and curves of `source` to an empty network. Returns False if memory runs out."""
    cdef Graph* graph = &net.graph
    cdef const Domains* domains
    cdef Index point
    if not (room_for_points(net, source.points) and add_slots(net, source.slots)):
        return False
    for point in range(source.points):
        domains = &source.domains[point]
        if not widen_domains(graph, &graph.domains[point], domains.count):
            return False
        if domains.count:
            memcpy(graph.domains[point].items, domains.items, domains.count * sizeof(Interval))
        graph.domains[point].count, graph.vacancy[point] = domains.count, source.vacancy[point]
        graph.has_gaps |= domains.count > 1
    graph.points, graph.live_points, graph.vacant_point = source.points, source.live_points, source.vacant_point
    if source.live_curves:
        if not fit_curves(net, 0, net.slot_capacity):
            return False
        memcpy(graph.curves, source.curves, source.slots * sizeof(Curve))
        graph.live_curves = source.live_curves
    return duplicate_constraints(graph, source, 0, source.points)


cdef bint duplicate_penalties(Net* net, const Pricing* source) noexcept nogil:
    """Copies the penalties of `source` to a network that has the same points and no penalties. Returns False if memory
    runs out.
    """
    cdef Index slot
    if not create_pricing(net):
        return False
    for slot in range(source.penalties.slots):
        if not add_penalty_slot(net.pricing):
            return False
        net.pricing.rates[slot] = source.rates[slot]
    net.pricing.total_rate = source.total_rate
    # The lists of arcs begin with those of time zero, the point NONE.
    return duplicate_constraints(&net.pricing.penalties, &source.penalties, NONE, net.graph.points)


cdef Net* duplicate(const Net* source) noexcept nogil:
    """Returns a copy of the network as it stands, or NULL if memory runs out."""
    cdef Net* net = create(source.solver)
    if net != NULL and not (duplicate_graph(net, &source.graph)
                            and (source.pricing == NULL or duplicate_penalties(net, source.pricing))):
        destroy(net)
        return NULL
    return net
