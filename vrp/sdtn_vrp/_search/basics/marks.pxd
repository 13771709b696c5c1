# A set of nodes that is emptied in O(1), for what one step has seen.

from libc.stdint cimport int64_t

from sdtn.native cimport Index

cdef struct Marks:  # a node is in it if its stamp is the present one
    int64_t* stamps
    int64_t stamp


cdef inline void clear_marks(Marks* marks) noexcept nogil:
    marks.stamp += 1


cdef inline void mark(Marks* marks, Index node) noexcept nogil:
    marks.stamps[node] = marks.stamp


cdef inline bint is_marked(const Marks* marks, Index node) noexcept nogil:
    return marks.stamps[node] == marks.stamp
