from sdtn_vrp._search.work cimport Work

# After a ruin and before the network is solved: may exchange the tails of two routes, or their vehicles.
# False if that broke a link's rule on vehicles, so that the trial must be undone.
cdef bint exchange(Work* work) noexcept nogil
