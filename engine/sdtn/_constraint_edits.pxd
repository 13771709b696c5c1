# Edits of constraints. Each checks its arguments and finds its memory first, then changes the graph and tells both
# sides what to do at their next update. With `issue` false, a constraint is only for the moment and takes no handle.

from libc.stdint cimport int64_t

from sdtn._graph cimport delay_of, has_point, slot_of
from sdtn._net cimport Net
from sdtn._side cimport UNBUILT
from sdtn._types cimport COLD, NONE, OK, OUT_OF_RANGE, UNKNOWN_HANDLE, UNKNOWN_POINT, Handle, Index, Time, in_range

cdef Handle add_constraint(Net* net, int64_t a, int64_t b, Time w, bint issue) noexcept nogil
cdef int remove_constraint(Net* net, Handle handle) noexcept nogil
cdef void drop_constraint(Net* net, Index slot) noexcept nogil
cdef int set_weight(Net* net, Handle handle, Time w) noexcept nogil
cdef int insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil


cdef inline void start_edit(Net* net) noexcept nogil:
    if net.solver == COLD:
        net.sides[0].now.state = net.sides[1].now.state = UNBUILT


cdef inline int check_constraint(const Net* net, int64_t a, int64_t b, Time w) noexcept nogil:
    if not (has_point(&net.graph, a) and has_point(&net.graph, b)):
        return UNKNOWN_POINT
    return OK if in_range(w) else OUT_OF_RANGE


cdef inline int check_insertion(const Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil:
    if not has_point(&net.graph, x):
        return UNKNOWN_POINT
    if slot_of(&net.graph, gap) == NONE:
        return UNKNOWN_HANDLE
    return OK if in_range(before) and in_range(after) else OUT_OF_RANGE


cdef inline bint only_tightens(const Net* net, Index slot, Time before, Time after) noexcept nogil:
    """Whether the two constraints of a detour imply the one that they replace."""
    return before + after >= delay_of(&net.graph, slot)
