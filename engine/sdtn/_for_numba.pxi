"""Exports C functions to the Numba extension by name: those of the C table, and the few here that only Numba needs.

A network's names and its trials exist only in Python. The `needs_python` functions say when an edit from compiled code
would concern those, and so must go through the network's Python method.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.graph cimport delay_of, is_curved, slot_of
from sdtn._core.net cimport Net
from sdtn._core.types cimport NONE, OK, UNKNOWN_HANDLE, Handle, Index


cdef bint needs_python_to_close_frame(void* network) noexcept nogil:
    """Returns whether the innermost frame of this `Network` belongs to a trial, or has changed a name."""
    return 0 < (<Network>network).net.trail.depth <= max((<Network>network).trial_depth, (<Network>network).name_depth)


cdef bint needs_python_to_add_point(void* network) noexcept nogil:
    """Returns whether the next point of this `Network` would reuse an index that may still have a name."""
    return 0 <= (<Network>network).net.graph.vacant_point < (<Network>network).named_point_limit


cdef bint is_recording(const Net* net) noexcept nogil:
    return net.recorder != NULL


cdef int fixed_constraint(const Net* net, Handle handle, int64_t* row) noexcept nogil:
    """Writes a constraint's a, b and w to `row`. Returns OK, or UNKNOWN_HANDLE if it is unknown or has a curve."""
    cdef Index slot = slot_of(&net.graph, handle)
    if slot == NONE or is_curved(delay_of(&net.graph, slot)):
        return UNKNOWN_HANDLE
    row[0], row[1] = net.graph.constraints[slot].source[0], net.graph.constraints[slot].source[1]
    row[2] = -delay_of(&net.graph, slot)
    return OK


cdef bint holds_constraint(const Net* net, Handle handle) noexcept nogil:
    return slot_of(&net.graph, handle) != NONE


_ADDRESSES = addresses() | {
    "needs_python_to_close_frame": <size_t>&needs_python_to_close_frame,
    "needs_python_to_add_point": <size_t>&needs_python_to_add_point,
    "is_recording": <size_t>&is_recording,
    "fixed_constraint": <size_t>&fixed_constraint,
    "has_constraint": <size_t>&holds_constraint,
    "prepare_read": <size_t>&native._prepare_read,
}
_NUMBA_TYPES = []  # This holds the Numba type of a network once Numba has loaded our extension.
