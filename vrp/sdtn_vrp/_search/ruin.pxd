from sdtn_vrp._search.work cimport Work

# Takes strings of visits and their mates out of a few neighbouring routes. The network is left unsolved.
cdef void ruin(Work* work) noexcept nogil
