"""Adding and removing penalties. They are the constraints of a second graph, which propagation never sees."""

from libc.stdint cimport int64_t

from sdtn._core.costs.pricing cimport PENALTY_BIT, Pricing, most_rates, penalty_slot
from sdtn._core.graph cimport Arcs, Constraint, Graph, attach, detach, has_point
from sdtn._core.net cimport PENALIZED, UNPENALIZED, Edit, Net
from sdtn._core.types cimport (
    MAX_COUNT, NO_MEMORY, NONE, OK, OUT_OF_RANGE, OVERFLOW, UNKNOWN_HANDLE, UNKNOWN_POINT, Handle, Index, Time,
    in_range,
)


cdef bint add_penalty_slot(Pricing* own) noexcept nogil:
    """It becomes the first vacant one."""
    cdef Graph* penalties = &own.penalties
    cdef Py_ssize_t old = own.penalty_capacity, capacity = max(2 * old, 8)
    if penalties.slots == old:
        if not (capacity <= MAX_COUNT and resize(&penalties.constraints, capacity, sizeof(Constraint))
                and resize(&own.rates, capacity, sizeof(int64_t))
                and lengthen(own, &own.penalty_flows, old, capacity, sizeof(int64_t), 0)):
            return False
        own.penalty_capacity = capacity
    cdef Constraint* new = &penalties.constraints[penalties.slots]
    new.handle, new.issued, new.next_vacant, own.rates[penalties.slots] = NONE, 0, penalties.vacant_slot, 0
    penalties.vacant_slot, penalties.slots = penalties.slots, penalties.slots + 1
    return True


cdef Handle add_penalty(Net* net, int64_t a, int64_t b, Time w, int64_t rate) noexcept nogil:
    if not ((a == NONE or has_point(&net.graph, a)) and (b == NONE or has_point(&net.graph, b))):
        return UNKNOWN_POINT
    if not in_range(w) or rate < 0:
        return OUT_OF_RANGE
    if rate > most_rates() - (net.pricing.total_rate if net.pricing != NULL else 0):
        return OVERFLOW
    if net.pricing == NULL and not create_pricing(net):
        return NO_MEMORY
    cdef Pricing* own = net.pricing
    cdef Graph* penalties = &own.penalties
    if not (room_for_arcs(penalties, 0, a, 1) and room_for_arcs(penalties, 1, b, 1) and room_for_edits(net, 1)
            and (penalties.vacant_slot != NONE or add_penalty_slot(own))):
        return NO_MEMORY
    start_edit(net)
    cdef Handle handle = next_handle(penalties, penalties.vacant_slot, True) | (<Handle>1 << PENALTY_BIT)
    cdef Index slot = attach(penalties, a, b, -w, handle)
    remember(net, PENALIZED, slot, 0, own.rates[slot], 0)
    own.rates[slot], own.total_rate = rate, own.total_rate + rate
    if own.now.is_built:
        price_penalty(own, slot)
        log_ends(own, &penalties.constraints[slot])
    return handle


cdef void drop_penalty(Net* net, Index slot) noexcept nogil:
    """Needs room for one edit. The slot keeps its rate, for an undo."""
    cdef Pricing* own = net.pricing
    cdef const Constraint* penalty = &own.penalties.constraints[slot]
    start_edit(net)
    remember(net, UNPENALIZED, penalty.source[0], penalty.source[1], penalty.delay, penalty.handle)
    if own.now.is_built:
        reprice(own, slot, slack_of(own, penalty), 0)
        if not own.now.by_descent:
            set_flow(own, &own.penalty_flows[slot], penalty, 0)
        log_ends(own, penalty)
    own.total_rate -= own.rates[slot]
    detach(&own.penalties, slot)


cdef int remove_penalty(Net* net, Handle handle) noexcept nogil:
    cdef Index slot = penalty_slot(net.pricing, handle)
    if slot == NONE:
        return UNKNOWN_HANDLE
    if not room_for_edits(net, 1):
        return NO_MEMORY
    drop_penalty(net, slot)
    return OK


cdef inline Py_ssize_t count_penalties_of(const Net* net, Index point) noexcept nogil:
    if net.pricing == NULL:
        return 0
    return <Py_ssize_t>net.pricing.penalties.arcs[0][point].count + net.pricing.penalties.arcs[1][point].count


cdef void drop_penalties_of(Net* net, Index point) noexcept nogil:
    cdef const Arcs* arcs
    cdef int side
    for side in range(2):
        arcs = &net.pricing.penalties.arcs[side][point]
        while arcs.count:
            drop_penalty(net, arcs.items[arcs.count - 1].slot)


cdef void undo_penalty(Pricing* own, const Edit* edit) noexcept nogil:
    if edit.change == PENALIZED:
        own.total_rate, own.rates[edit.a] = own.total_rate - own.rates[edit.a], edit.x
        detach(&own.penalties, edit.a)
    else:
        own.total_rate += own.rates[attach(&own.penalties, edit.a, edit.b, edit.x, edit.y)]
