from sdtn._layout cimport Layout
from sdtn._types cimport Index

cdef enum:
    UNDECIDED = 2

# BFDC on a usable layout, or without `gaps` plain Bellman-Ford on the outer bounds.
# Returns FEASIBLE, INFEASIBLE or UNDECIDED; `layout.times` are lower bounds in any case.
cdef int sweep(Layout* layout, Index count, bint gaps) noexcept nogil
