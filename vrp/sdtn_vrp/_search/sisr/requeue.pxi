"""Changes the order on the resources, on its own or as part of a ruin.

routes/holds.pxd defines a *hold*, a *unit* and a *queue*, and says when a hold is *loose*. A hold is *waiting* if it
starts just as the one before it in its queue ends. A ruin's *cuts* are the gaps that it leaves.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Difference, Handle, Index

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.holds cimport Hold, Usage
from sdtn_vrp._search.routes.routes cimport Routes, cost_of, departure, is_placed, is_visit

cdef enum ResourceWay:  # These are the ways among which shares.pxi divides the work in a problem with resources.
    ORDER_LAST  # A ruin and recreate ignores the loose holds, and they are ordered only if its routes are cheap enough.
    ORDER_EACH  # A ruin and recreate orders the holds after each insertion, so it sees what a wait costs.
    REQUEUE  # The routes stay, and one waiting hold takes another turn.

# This share of the ruins also loosens the holds that stay on the routes that it cuts.
cdef double LOOSENING_SHARE = 0.3
cdef Index FEW_HOLDS = 20  # With at most this many visits, half of those ruins loosen all holds.
cdef Index WAITING_DRAWS = 20  # A waiting hold is looked for among this many holds that are drawn at random.


cdef void loosen_after_ruin(Placer* placer) noexcept nogil:
    """At times takes more holds out of their queues after a ruin, so that the recreate may shift them freely."""
    cdef Index k
    if uniform(&placer.random) >= LOOSENING_SHARE:
        return
    if placer.state.data.first_reload <= FEW_HOLDS and below(&placer.random, 2):
        loosen_all(&placer.state)
    for k in range(placer.removal.cut_count):
        loosen_route(&placer.state, placer.state.nodes[placer.removal.cuts[k]].route)


cdef Index draw_late_visit(Placer* placer) noexcept nogil:
    """Returns a visit that is late at its earliest time, or NONE if there is none. The largest lateness counts as a
    cost of the visits that have it, and a visit is drawn in proportion to the cost of one more tick.
    """
    cdef const Routes* state = &placer.state
    cdef Index visit, chosen = NONE
    cdef double total_rate = 0, rate
    cdef native.Time late
    for visit in range(state.data.first_reload):
        late = lateness(state.data, visit, native.earliest(state.net, visit))
        if late and is_placed(state, visit):
            rate = state.data.lateness_weight * state.data.visits[visit].lateness_cost
            rate += state.data.max_lateness_weight if late >= state.totals.max_lateness else 0
            total_rate += rate
            if rate and uniform(&placer.random) * total_rate < rate:
                chosen = visit
    return chosen


cdef Index draw_critical_hold(Placer* placer, Index visit) noexcept nogil:
    """Returns a random hold whose wait is one of the reasons why the visit can't be earlier, or NONE if none is."""
    cdef Routes* state = &placer.state
    cdef const Handle* path
    cdef Py_ssize_t length, k
    cdef Difference constraint = Difference(0, 0, 0)
    cdef HoldRange holds
    cdef Index index, chosen = NONE, count = 0
    if native.critical_path(state.net, visit, False, &path, &length) != native.FEASIBLE:
        return NONE
    for k in range(length):
        native.constraint(state.net, path[k], &constraint)
        if is_visit(state, constraint.b) or constraint.b == departure(state, state.nodes[constraint.b].route):
            holds = holds_of(state, constraint.b)
            for index in range(holds.first, holds.first + holds.count):
                if state.holds.items[index].handle == path[k]:
                    count += 1
                    chosen = index if below(&placer.random, count) == 0 else chosen
    return chosen


cdef Index draw_waiting_hold(Placer* placer) noexcept nogil:
    """Returns a waiting hold, if it can one that makes a visit late. Returns NONE if a few draws find none."""
    cdef Routes* state = &placer.state
    cdef const Usage* usage
    cdef Index visit = draw_late_visit(placer) if state.data.prices_lateness else NONE
    cdef Index index = NONE if visit == NONE else draw_critical_hold(placer, visit), _
    if index != NONE:
        return index
    for _ in range(WAITING_DRAWS):
        usage = &state.holds.usages[below(&placer.random, state.data.resources.count)]
        if usage.count:
            index = usage.spans[below(&placer.random, usage.count)].hold
            if is_waiting(state, index):
                return index
    return NONE


cdef bint requeue(Placer* placer, double ceiling) noexcept nogil:
    """Lets a waiting hold go ahead of the one that it waits for, or take another unit. A trial must be open.

    Returns whether the routes are then feasible, with a complete order and a cost below `ceiling`.
    """
    cdef Routes* state = &placer.state
    cdef const Hold* holds = state.holds.items
    cdef Index index = draw_waiting_hold(placer)
    if index == NONE:
        return False
    cdef Index awaited = holds[index].previous
    cdef const Index* units = state.data.resources.first_unit + holds[index].resource
    loosen(state, index)
    if units[1] - units[0] == 1 or below(&placer.random, 2):
        enqueue(state, index, holds[awaited].previous)
    elif below(&placer.random, 2):  # The order that follows will find one of the two, or both, another turn.
        loosen(state, awaited)
    return solve_and_evaluate(placer) and cost_of(state) < ceiling and order_holds(placer, ceiling)
