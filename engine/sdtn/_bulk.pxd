# Whole networks as arrays. The arrays are contiguous int64, and the network is new, or at rest.

from sdtn._net cimport Net

cdef int load(Net* net, offsets, bounds, constraints) except -1
cdef tuple domain_arrays(const Net* net)
cdef tuple constraint_arrays(const Net* net)
cdef tuple numbering(const Net* net)
cdef int renumber(Net* net, handles, issued, vacant_slots, vacant_points) except -1
