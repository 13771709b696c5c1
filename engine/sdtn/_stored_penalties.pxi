"""Converts a network's penalties to arrays and back, for copies and pickles.

Penalties have slots and handles as constraints do (see _bulk.pxi). The state of the slots is stored too, so that a
restored network gives out the same handles as the original would. A penalty's handle has the slot in bits 0 to 30, a 1
in bit 31 to tell it from a constraint's, and from bit 32 on the number of handles that the slot had issued before.
"""

import numpy as np

from libc.stdint cimport int64_t

from sdtn._core cimport compiled as core
from sdtn._core.arrays cimport ints
from sdtn._core.graph cimport Constraint, Graph
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, Index

from sdtn import _arguments


cdef object penalty_rows(const Net* net):
    """Returns an array with a row (handle, a, b, w, rate) for each penalty. A point of -1 stands for time zero."""
    cdef const Constraint* penalty
    cdef Index slot
    if net.pricing == NULL:
        return np.empty((0, 5), np.int64)
    rows = np.empty((net.pricing.penalties.live_constraints, 5), np.int64)
    cdef int64_t* row = ints(rows)
    for slot in range(net.pricing.penalties.slots):
        penalty = &net.pricing.penalties.constraints[slot]
        if penalty.handle != NONE:
            row[0], row[1], row[2], row[3] = penalty.handle, penalty.source[0], penalty.source[1], -penalty.delay
            row[4] = net.pricing.rates[slot]
            row += 5
    return rows


cdef tuple penalty_state(const Net* net):
    """Returns the state that `load_penalties` takes: the penalties' rows, the number of handles that each slot has
    issued, and the vacant slots. `net.pricing` must not be NULL.
    """
    return penalty_rows(net), *numbering_of(&net.pricing.penalties)[:2]


cdef int load_penalties(Net* net, state) except -1:
    """Adds the penalties from `penalty_state` to a network that has none.

    Each penalty is added in its original slot, so that it gets its original handle. Raises ValueError if the state is
    damaged.
    """
    rows = _arguments.integer_array(state[0], "penalties", 5).tolist()
    issued, vacant_slots = [_arguments.integer_array(part, "ids").tolist() for part in state[1:]]
    slot_order = [row[0] & 0x7FFFFFFF for row in rows] + vacant_slots
    if sorted(slot_order) != list(range(len(issued))):
        raise ValueError("the stored network is damaged: its handles do not match its penalties")
    if not (core.create_pricing(net) and all([core.add_penalty_slot(net.pricing) for _ in slot_order])):
        raise MemoryError
    cdef Graph* penalties = &net.pricing.penalties
    # Chain the vacant slots so that they are taken in the order of the rows.
    penalties.vacant_slot = NONE
    for slot in reversed(slot_order):
        penalties.constraints[<Index>slot].next_vacant, penalties.vacant_slot = penalties.vacant_slot, slot
    for handle, a, b, w, rate in rows:
        # `add_penalty` makes the handle from the first vacant slot and that slot's count of handles.
        penalties.constraints[penalties.vacant_slot].issued = handle >> 32 & 0x7FFFFFFF
        if core.add_penalty(net, a, b, w, rate) != handle:
            raise ValueError(f"the stored network is damaged: it can't have the penalty {(a, b, w, rate)}")
    for slot, count in enumerate(issued):
        penalties.constraints[<Index>slot].issued = count
    return 0
