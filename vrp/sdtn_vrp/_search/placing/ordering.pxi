"""Chooses the order on the resources. The entry point is `order_holds`.

routes/holds.pxd defines a *hold*, a *unit*, a *queue* and its *head*, and says when a hold is *loose*. A *slot* is a
place in a queue. While the present schedule overuses a resource, a depth-first search takes one of the loose holds that
take part, and tries it in each slot. Each level makes one more hold a queued one, so the search ends. Given enough
tries, it finds every order that keeps the holds that were queued before. A search skips a few slots at random, with the
probability `blink`. A *relay* is a shipment's drop or collection at a transfer point.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Memory, Wait
from sdtn_vrp._search.basics.random cimport uniform
from sdtn_vrp._search.placing.placer cimport Ordering, OrderingStep, Placer, Slot
from sdtn_vrp._search.routes.holds cimport Hold, Span
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_of

cdef enum:
    SEARCH_FAILURES = 4  # A search of many visits lets this many slots fail, beyond one for each hold that it queues.
    THOROUGH_FAILURES = 30  # A search of few visits lets this many fail.
    PLAN_FAILURES = 2000  # A `Plan`, and any adoption of given routes, lets this many fail.
    HOLDS_IN_A_CHECK = 16  # The starts of this many holds are read in the time of one cheap check.


cdef int allocate_ordering(Placer* placer, Memory memory) except -1:
    """Allocates the arrays that the order on resources needs, which are empty in a problem without any."""
    cdef Index count = placer.state.holds.count
    placer.ordering.steps = <OrderingStep*>memory.scratch(count, sizeof(OrderingStep))
    placer.evaluator.waits = <Wait*>memory.scratch(count, sizeof(Wait))
    placer.evaluator.running_spans = <Span*>memory.scratch(count, sizeof(Span))
    return 0


cdef inline void set_ordering_due(Placer* placer, bint is_due) noexcept nogil:
    """Sets whether every evaluation goes on to order the holds. If not, resources are ignored beyond the present
    queues, and `order_holds` must be called before the routes are kept.
    """
    placer.ordering.is_due = is_due and placer.state.data.has_resources
    placer.needs_trials = placer.ordering.is_due or placer.state.data.has_route_rules


cdef inline bint is_earlier_slot(Slot slot, Slot other) noexcept nogil:
    return slot.key < other.key or (slot.key == other.key and slot.previous < other.previous)


cdef Slot next_slot(const Routes* state, Index index, Slot last) noexcept nogil:
    """Returns the best slot for a loose hold that ranks after `last`. Its `previous` is NONE if there is none.

    Slots that the earliest and latest times rule out are skipped. The others rank by how far the hold and its new
    neighbours would have to move from their present starts, and then by the slack that they leave.
    """
    cdef const Hold* holds = state.holds.items
    cdef const Hold* hold = &holds[index]
    cdef const Hold* before
    cdef const Hold* after
    cdef Slot best = Slot(key=INFINITY, previous=NONE), slot
    cdef Time opens = native.earliest(state.net, hold.node), closes = native.latest(state.net, hold.node)
    cdef Time earliest, latest, start, shift
    cdef const Index* units = state.data.resources.first_unit + hold.resource
    cdef bint has_seen_empty_queue = False
    cdef Index head
    for head in range(units[0], units[1]):
        if holds[head].next == head:
            if has_seen_empty_queue:
                continue
            has_seen_empty_queue = True
        slot.previous, earliest, start = head, opens, hold.start
        while earliest <= closes:
            after, latest, shift = &holds[holds[slot.previous].next], closes, start - hold.start
            if after.node != NONE:
                latest = min(latest, native.latest(state.net, after.node) - hold.length)
                shift += max(start + hold.length - after.start, 0)
            slot.key = shift + 1 / (2.0 + latest - earliest) if earliest <= latest else INFINITY
            if earliest <= latest and is_earlier_slot(last, slot) and is_earlier_slot(slot, best):
                best = slot
            if after.node == NONE or start - hold.start > best.key:
                break
            slot.previous, before = holds[slot.previous].next, after
            earliest = max(opens, native.earliest(state.net, before.node) + before.length)
            start = max(hold.start, before.start + before.length)
    return best


cdef Index hold_to_queue(Placer* placer) noexcept nogil:
    """Records the present starts of the holds, and returns one that must be queued, or NONE if the order is complete.
    """
    cdef const Hold* holds = placer.state.holds.items
    cdef Index index, chosen = NONE
    placer.work += placer.state.holds.count // HOLDS_IN_A_CHECK
    record_starts(&placer.state, &placer.evaluator)
    if not placer.ordering.queues_all:
        return overusing_hold(&placer.state, &placer.evaluator)
    for index in range(placer.state.holds.count):
        if holds[index].length and holds[index].unit == NONE and (
            chosen == NONE or holds[index].start < holds[chosen].start
        ):
            chosen = index
    return chosen


cdef inline bint solve_and_evaluate(Placer* placer) noexcept nogil:
    """Brings the times and the cost up to date after a change of the queues, and returns whether they are feasible."""
    return solve_routes_network(&placer.state) and evaluate(&placer.state, &placer.evaluator)


cdef inline void begin_step(OrderingStep* step, Index hold) noexcept nogil:
    step.hold, step.slot = hold, Slot(key=-1, previous=NONE)


cdef bint take_best_order(Placer* placer, Index count) noexcept nogil:
    """Queues the holds as the first `count` steps had them in the cheapest order, and returns whether that is feasible.
    """
    cdef Ordering* ordering = &placer.ordering
    cdef Index k
    for k in range(count):
        enqueue(&placer.state, ordering.steps[k].best_hold, ordering.steps[k].best_previous)
        if not solve_and_evaluate(placer):
            return False
    # Of several schedules with the same cost, the engine may now give another, which needs more holds queued.
    ordering.seeks_cheapest = False
    cdef bint is_complete = order_holds(placer, INFINITY)
    ordering.seeks_cheapest = True
    return is_complete


cdef bint order_holds(Placer* placer, double ceiling) noexcept nogil:
    """Queues loose holds until the present schedule overuses no resource.

    It skips the orders that raise the cost of all routes to `ceiling` or more. It keeps the first order that it finds,
    or the cheapest if the ordering `seeks_cheapest`. If `on_order` is set, it only passes each order to that, and keeps
    none.

    The routes must be evaluated, and they are so afterwards. Returns False if it finds no such order, and the open
    trial must then be undone.
    """
    cdef Routes* state = &placer.state
    cdef Ordering* ordering = &placer.ordering
    cdef OrderingStep* step
    if state.data.resources.has_relays and update_relay_holds(state) and not solve_and_evaluate(placer):
        return False
    cdef Index hold = hold_to_queue(placer), depth = 0, deepest = 0, best_count = 0, k
    cdef double least_cost = cost_of(state) + 1e-6  # No order can cost less than the routes do without it.
    cdef int64_t failures = 0
    if hold == NONE:
        return True
    begin_step(ordering.steps, hold)
    while depth >= 0:
        # Take this level's next slot, or else go back to the level before.
        step = &ordering.steps[depth]
        step.slot = next_slot(state, step.hold, step.slot)
        if step.slot.previous == NONE or failures > ordering.most_failures + deepest or state.error:
            depth, failures = depth - 1, failures + 1
            if depth >= 0:
                undo_trial(state, &ordering.steps[depth].trial)
            continue
        if placer.listing.blink and uniform(&placer.random) < placer.listing.blink:
            continue
        step.trial = begin_trial(state)
        enqueue(state, step.hold, step.slot.previous)
        if solve_and_evaluate(placer) and cost_of(state) < ceiling:
            hold = hold_to_queue(placer)
            if hold != NONE:
                depth, deepest = depth + 1, max(deepest, depth + 1)
                begin_step(&ordering.steps[depth], hold)
                continue
            # The order is complete. Pass it on, keep it, or record it and look for a cheaper one.
            if ordering.on_order != NULL:
                if ordering.on_order(ordering.context):
                    failures += ordering.most_failures + deepest + 1  # This uses up the tries, which ends the search.
            elif not ordering.seeks_cheapest or cost_of(state) <= least_cost:
                for k in reversed(range(depth + 1)):
                    keep_trial(state, &ordering.steps[k].trial)
                return True
            else:
                ceiling, best_count = cost_of(state) - 1e-6, depth + 1
                for k in range(best_count):
                    ordering.steps[k].best_hold = ordering.steps[k].hold
                    ordering.steps[k].best_previous = ordering.steps[k].slot.previous
        undo_trial(state, &step.trial)
        failures += 1
    return best_count and take_best_order(placer, best_count)


cdef inline bint order_if_due(Placer* placer) noexcept nogil:
    """Calls `order_holds` with no ceiling if `set_ordering_due` asks for that, and otherwise returns True."""
    return not placer.ordering.is_due or order_holds(placer, INFINITY)


cdef inline bint is_waiting(const Routes* state, Index index) noexcept nogil:
    """Returns whether the hold starts just as the one before it in its queue ends. A loose hold or a head never does.
    """
    cdef const Hold* hold = &state.holds.items[index]
    cdef const Hold* previous = &state.holds.items[hold.previous]
    return hold.handle != NONE and hold.start <= previous.start + previous.length


cdef void loosen_idle_holds(Placer* placer) noexcept nogil:
    """Loosens the holds that neither wait nor keep another waiting, unless that makes the routes dearer or infeasible.

    Given routes arrive with all their holds queued, which restricts a search more than it must.
    """
    cdef Routes* state = &placer.state
    cdef double ceiling = cost_of(state) + 1e-6
    cdef Trial trial = begin_trial(state)
    cdef Index index
    for index in range(state.holds.first_of_stops, state.holds.count):
        if not (is_waiting(state, index) or is_waiting(state, state.holds.items[index].next)):
            loosen(state, index)
    if solve_and_evaluate(placer) and cost_of(state) < ceiling and order_holds(placer, ceiling):
        keep_trial(state, &trial)
    else:
        undo_trial(state, &trial)
