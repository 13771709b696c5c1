from sdtn._net cimport Net

# Returns the network's Status. If it is INFEASIBLE, `net.conflict` says why.
cdef int explain(Net* net, bint minimal) noexcept nogil
