"""Adds and removes penalties, and undoes those edits.

A penalty (a, b, w, rate) costs `rate` for each tick by which t[a] - t[b] exceeds w. Penalties are stored as the
constraints of a second graph, `Pricing.penalties`, which propagation never sees. While the pricing is built, an edit
also updates its cost and its flow (see pricing.pxd). With `by_descent`, as curves require, it keeps no flow.
"""

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport PENALTY_BIT, Pricing, most_rates, penalty_slot
from sdtn._core.graph cimport Arcs, Constraint, Graph, attach, detach, has_point
from sdtn._core.net cimport PENALIZED, UNPENALIZED, Edit, Net
from sdtn._core.types cimport (
    MAX_COUNT, NO_MEMORY, NONE, OK, OUT_OF_RANGE, OVERFLOW, UNKNOWN_HANDLE, UNKNOWN_POINT, Handle, Index, Time,
    in_range,
)


cdef bint add_penalty_slot(Pricing* pricing) noexcept nogil:
    """Adds a slot for a penalty, which becomes the first vacant one. Returns False if there is no room for it."""
    cdef Graph* penalties = &pricing.penalties
    cdef Py_ssize_t old_capacity = pricing.penalty_capacity, capacity = max(2 * old_capacity, 8)
    if penalties.slots == old_capacity:
        if not (capacity <= MAX_COUNT and resize(&penalties.constraints, capacity, sizeof(Constraint))
                and resize(&pricing.rates, capacity, sizeof(int64_t))
                and lengthen(pricing, &pricing.penalty_flows, old_capacity, capacity, sizeof(int64_t), 0)):
            return False
        pricing.penalty_capacity = capacity
    cdef Constraint* penalty = &penalties.constraints[penalties.slots]
    penalty.handle, penalty.issued, penalty.next_vacant = NONE, 0, penalties.vacant_slot
    pricing.rates[penalties.slots] = 0
    penalties.vacant_slot, penalties.slots = penalties.slots, penalties.slots + 1
    return True


cdef Handle add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil:
    """Adds a penalty and returns its handle, or a negative status. NONE for `a` or `b` means time zero. The status is
    OVERFLOW if the sum of all rates would pass `most_rates()`.
    """
    if not ((a == NONE or has_point(&net.graph, a)) and (b == NONE or has_point(&net.graph, b))):
        return UNKNOWN_POINT
    if not in_range(w) or rate < 0:
        return OUT_OF_RANGE
    if rate > most_rates() - (net.pricing.total_rate if net.pricing != NULL else 0):
        return OVERFLOW
    if net.pricing == NULL and not create_pricing(net):
        return NO_MEMORY
    cdef Pricing* pricing = net.pricing
    cdef Graph* penalties = &pricing.penalties
    if not (room_for_arcs(penalties, 0, a, 1) and room_for_arcs(penalties, 1, b, 1) and room_for_edits(net, 1)
            and (penalties.vacant_slot != NONE or add_penalty_slot(pricing))):
        return NO_MEMORY
    start_edit(net)
    cdef Handle handle = next_handle(penalties, penalties.vacant_slot, True) | (<Handle>1 << PENALTY_BIT)
    cdef Index slot = attach(penalties, a, b, -w, handle)
    remember(net, PENALIZED, slot, 0, pricing.rates[slot], 0)
    pricing.rates[slot], pricing.total_rate = rate, pricing.total_rate + rate
    if pricing.now.is_built:
        price_penalty(pricing, slot)
        log_ends(pricing, &penalties.constraints[slot])
    return handle


cdef void drop_penalty(Net* net, Index slot) noexcept nogil:
    """Removes the penalty in this slot, with its cost and its flow. The network's trail must have room for one edit.
    The slot keeps its rate, for an undo.
    """
    cdef Pricing* pricing = net.pricing
    cdef const Constraint* penalty = &pricing.penalties.constraints[slot]
    start_edit(net)
    remember(net, UNPENALIZED, penalty.source[0], penalty.source[1], penalty.delay, penalty.handle)
    if pricing.now.is_built:
        reprice(pricing, slot, slack_of(pricing, penalty), 0)
        if not pricing.now.by_descent:
            set_flow(pricing, &pricing.penalty_flows[slot], penalty, 0)
        log_ends(pricing, penalty)
    pricing.total_rate -= pricing.rates[slot]
    detach(&pricing.penalties, slot)


cdef int remove_penalty(Net* net, Handle handle) noexcept nogil:
    """Removes the penalty with this handle. Returns OK, UNKNOWN_HANDLE or NO_MEMORY."""
    cdef Index slot = penalty_slot(net.pricing, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    drop_penalty(net, slot)
    return OK


cdef inline Py_ssize_t count_penalties_of(const Net* net, Index point) noexcept nogil:
    """Returns the number of penalties at the point. One with both ends there counts twice."""
    if net.pricing == NULL:
        return 0
    return <Py_ssize_t>net.pricing.penalties.arcs[0][point].count + net.pricing.penalties.arcs[1][point].count


cdef void drop_penalties_of(Net* net, Index point) noexcept nogil:
    """Removes all penalties at the point. The network must have a pricing, and its trail must have room for
    `count_penalties_of` edits.
    """
    cdef const Arcs* arcs
    cdef int side
    for side in range(2):
        arcs = &net.pricing.penalties.arcs[side][point]
        while arcs.count:
            drop_penalty(net, arcs.items[arcs.count - 1].slot)


cdef void undo_penalty(Pricing* pricing, const Edit* edit) noexcept nogil:
    """Undoes a PENALIZED or UNPENALIZED edit in the graph of penalties and the rates. Times, flows and the cost are
    left for `restore` in storage.pxi.
    """
    if edit.change == PENALIZED:  # The penalty is in slot `edit.a`, whose rate before it was `edit.x`.
        pricing.total_rate, pricing.rates[edit.a] = pricing.total_rate - pricing.rates[edit.a], edit.x
        detach(&pricing.penalties, edit.a)
    else:  # The edit holds the two points, the delay and the handle. The penalty gets its old slot and rate back.
        pricing.total_rate += pricing.rates[attach(&pricing.penalties, edit.a, edit.b, edit.x, edit.y)]
