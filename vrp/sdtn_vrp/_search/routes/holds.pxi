"""These functions start and end the holds of resources, and put them into queues and take them out. They change the
routes' network too, and leave it unsolved.

holds.pxd defines a *hold*, a *unit*, a *queue* and its *head*, and says when a hold is *loose*. A *holder* is a node
that may have holds: a stop, or a route's departure, which stands for its loading.
"""

from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Data, Resources, Use
from sdtn_vrp._search.routes.holds cimport Hold, Holds, Span, Usage
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_visit, kind_of, return_of

cdef struct HoldRange:  # These are the holds of one holder.
    Index first
    Index count
    const Use* uses  # This has an entry for each of them.


cdef int allocate_holds(Routes* state, Memory memory, Py_ssize_t routes) except -1:
    """Allocates the holds of all stops and of this many routes, none of them in use, and an empty queue for each unit.
    """
    cdef const Data* data = state.data
    cdef const Resources* resources = &data.resources
    cdef Holds* holds = &state.holds
    cdef Index k, kind, resource
    # List the resource of each head, and then that of each other hold.
    all_resources = [resource for resource in range(resources.count)
                     for k in range(resources.first_unit[resource], resources.first_unit[resource + 1])]
    holds.first_of_stops = len(all_resources)
    all_resources += [resources.uses[k].resource for k in range(resources.first_use[data.visit_count])]
    holds.first_of_fleet = <Index*>memory.allocate(data.kind_count, sizeof(Index))
    for kind in range(data.kind_count):
        holds.first_of_fleet[kind] = len(all_resources)
        all_resources += data.kinds[kind].count * [resources.uses[data.kinds[kind].first_use + k].resource
                                                   for k in range(data.kinds[kind].use_count)]
    holds.count = len(all_resources)
    holds.items = <Hold*>memory.scratch(holds.count, sizeof(Hold))
    holds.first_of_route = <Index*>memory.allocate(routes, sizeof(Index))
    holds.is_listed = <bint*>memory.allocate(holds.count, sizeof(bint))
    holds.usages = <Usage*>memory.allocate(resources.count, sizeof(Usage))
    for k, resource in enumerate(all_resources):
        holds.items[k] = Hold(node=NONE, resource=resource, unit=NONE, previous=k, next=k, length=0, start=0,
                              handle=NONE, copied_handle=NONE, timing_handle=NONE)
        holds.items[k].unit = k if k < holds.first_of_stops else NONE
        holds.usages[resource].count += 1
    for resource in range(resources.count):
        holds.usages[resource].spans = <Span*>memory.scratch(holds.usages[resource].count, sizeof(Span))
        holds.usages[resource].count = 0
    return 0


cdef inline void list_hold(Holds* holds, Index index) noexcept nogil:
    """Adds the hold to the `Usage` of its resource, unless it is there."""
    cdef Usage* usage = &holds.usages[holds.items[index].resource]
    if not holds.is_listed[index]:
        holds.is_listed[index], usage.spans[usage.count] = True, Span(start=0, end=0, hold=index)
        usage.count += 1


cdef void copy_holds(Routes* state, const Routes* source) noexcept nogil:
    """Gives newly allocated routes the holds of `source`, whose opened routes they have already."""
    cdef Index k
    memcpy(state.holds.items, source.holds.items, state.holds.count * sizeof(Hold))
    memcpy(state.holds.first_of_route, source.holds.first_of_route, state.route_count * sizeof(Index))
    for k in range(state.holds.count):
        if state.holds.items[k].node != NONE:
            list_hold(&state.holds, k)


cdef inline HoldRange holds_of(const Routes* state, Index holder) noexcept nogil:
    """Returns the holds of a stop, or for a departure those of its route's loading."""
    cdef const Resources* resources = &state.data.resources
    cdef const Kind* kind
    if is_visit(state, holder):
        return HoldRange(first=state.holds.first_of_stops + resources.first_use[holder],
                         count=resources.first_use[holder + 1] - resources.first_use[holder],
                         uses=resources.uses + resources.first_use[holder])
    kind = kind_of(state, state.nodes[holder].route)
    return HoldRange(first=state.holds.first_of_route[state.nodes[holder].route], count=kind.use_count,
                     uses=resources.uses + kind.first_use)


cdef inline bint is_head(const Routes* state, Index index) noexcept nogil:
    return index < state.holds.first_of_stops


cdef void join_holds(Routes* state, Index earlier, Index later) noexcept nogil:
    """Makes `later` the next hold after `earlier` in their queue, and replaces the constraint that it waits by."""
    cdef Hold* first = change_hold(state, earlier)
    cdef Hold* second = change_hold(state, later)
    if second.handle != NONE:
        checked(state, native.remove_constraint(state.net, second.handle))
    first.next, second.previous, second.handle = later, earlier, NONE
    if not (is_head(state, earlier) or is_head(state, later)):
        second.handle = checked(state, native.add_constraint(state.net, first.node, second.node, -first.length))


cdef void enqueue(Routes* state, Index index, Index previous) noexcept nogil:
    """Puts a loose hold into the queue of the hold or the head `previous`, right after that.

    The hold's route counts as changed, so that the next evaluation takes the new constraints into account.
    """
    cdef Index next = state.holds.items[previous].next
    join_holds(state, previous, index)
    join_holds(state, index, next)
    state.holds.items[index].unit = state.holds.items[previous].unit
    change_route(state, state.nodes[state.holds.items[index].node].route)


cdef void loosen(Routes* state, Index index) noexcept nogil:
    """Takes the hold out of its queue, if it is in one. Its stop must still be on its route, which counts as changed.
    """
    cdef Hold* hold = &state.holds.items[index]
    if hold.unit == NONE:
        return
    if hold.handle != NONE:
        checked(state, native.remove_constraint(state.net, hold.handle))
    hold = change_hold(state, index)
    hold.unit, hold.handle = NONE, NONE
    join_holds(state, hold.previous, hold.next)
    change_route(state, state.nodes[hold.node].route)


cdef void loosen_route(Routes* state, Index route) noexcept nogil:
    """Takes the holds of the route's loading and of all its stops out of their queues."""
    cdef Index holder = departure(state, route), index
    cdef HoldRange holds
    while holder != return_of(state, route):
        holds = holds_of(state, holder)
        for index in range(holds.first, holds.first + holds.count):
            loosen(state, index)
        holder = state.nodes[holder].next


cdef void loosen_all(Routes* state) noexcept nogil:
    """Empties all queues."""
    cdef Index head
    for head in range(state.holds.first_of_stops):
        while state.holds.items[head].next != head:
            loosen(state, state.holds.items[head].next)


cdef void begin_holds(Routes* state, Index holder, Time service) noexcept nogil:
    """Gives a holder on a route its holds, which last for this service and are loose. It replaces any that it had."""
    cdef HoldRange holds = holds_of(state, holder)
    cdef Hold* hold
    cdef Index k
    for k in range(holds.count):
        loosen(state, holds.first + k)
        hold = change_hold(state, holds.first + k)
        hold.node, hold.length = holder, min(service, holds.uses[k].longest)
        list_hold(&state.holds, holds.first + k)


cdef void end_holds(Routes* state, Index holder) noexcept nogil:
    """Ends the holds of a stop that is about to leave its route, or of the loading of a route that is not in use."""
    cdef HoldRange holds = holds_of(state, holder)
    cdef Hold* hold
    cdef Index index
    for index in range(holds.first, holds.first + holds.count):
        loosen(state, index)
        hold = change_hold(state, index)
        hold.node, hold.length = NONE, 0
