"""A network's penalties as arrays, with what decides the handles to come."""

import numpy as np

from libc.stdint cimport int64_t

from sdtn._core cimport compiled as core
from sdtn._core.arrays cimport ints
from sdtn._core.graph cimport Constraint, Graph
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, Index

from sdtn import _arguments


cdef object penalty_rows(const Net* net):
    """Each is (handle, a, b, w, rate), with -1 for time zero."""
    cdef const Constraint* own
    cdef Index slot
    rows = np.empty((net.pricing.penalties.live_constraints if net.pricing != NULL else 0, 5), np.int64)
    cdef int64_t* row = ints(rows)
    for slot in range(net.pricing.penalties.slots if net.pricing != NULL else 0):
        own = &net.pricing.penalties.constraints[slot]
        if own.handle != NONE:
            row[0], row[1], row[2], row[3] = own.handle, own.source[0], own.source[1], -own.delay
            row[4] = net.pricing.rates[slot]
            row += 5
    return rows


cdef tuple penalty_state(const Net* net):
    return penalty_rows(net), *numbering_of(&net.pricing.penalties)[:2]


cdef int load_penalties(Net* net, state) except -1:
    """Into a network that has none. Each is added in its own slot, so that it gets its handle again."""
    rows = _arguments.integer_array(state[0], "penalties", 5).tolist()
    issued, vacant = [_arguments.integer_array(part, "ids").tolist() for part in state[1:]]
    order = [row[0] & 0x7FFFFFFF for row in rows] + vacant
    if sorted(order) != list(range(len(issued))):
        raise ValueError("the stored network is damaged: its handles do not match its penalties")
    if not (core.create_pricing(net) and all([core.add_penalty_slot(net.pricing) for _ in order])):
        raise MemoryError
    cdef Graph* penalties = &net.pricing.penalties
    penalties.vacant_slot = NONE
    for slot in reversed(order):
        penalties.constraints[<Index>slot].next_vacant, penalties.vacant_slot = penalties.vacant_slot, slot
    for handle, a, b, w, rate in rows:
        penalties.constraints[penalties.vacant_slot].issued = handle >> 32 & 0x7FFFFFFF
        if core.add_penalty(net, a, b, w, rate) != handle:
            raise ValueError(f"the stored network is damaged: it can't have the penalty {(a, b, w, rate)}")
    for slot, count in enumerate(issued):
        penalties.constraints[<Index>slot].issued = count
    return 0
