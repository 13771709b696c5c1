from sdtn._layout cimport Layout
from sdtn._types cimport Index

cdef enum:
    UNDECIDED = 2

# BFDC on a usable layout. Returns FEASIBLE, INFEASIBLE or UNDECIDED; `layout.times` are lower bounds in any case.
cdef int sweep(Layout* layout, Index count) noexcept nogil
