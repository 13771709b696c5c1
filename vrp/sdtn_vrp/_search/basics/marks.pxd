# A set of nodes that can be emptied in O(1). A step of the search uses it to remember which nodes it has seen.

from libc.stdint cimport int64_t

from sdtn.native cimport Index

# A `Marks` holds the set. A node is in the set if its entry in `stamps` equals `stamp`.
cdef struct Marks:
    int64_t* stamps  # This array is indexed by node.
    int64_t stamp  # Raising this number empties the set.


cdef inline void clear_marks(Marks* marks) noexcept nogil:
    marks.stamp += 1


cdef inline void mark(Marks* marks, Index node) noexcept nogil:
    marks.stamps[node] = marks.stamp


cdef inline bint is_marked(const Marks* marks, Index node) noexcept nogil:
    return marks.stamps[node] == marks.stamp
