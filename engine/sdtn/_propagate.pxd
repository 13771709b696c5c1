# Warm propagation on one side. Both calls return a Status.

from sdtn._side cimport Side
from sdtn._types cimport Difference

# Does the work that edits have left. If it stops early, the rest stays in the side's logs.
cdef int update(Side* side, bint by_delay) noexcept nogil

# Propagates passing arcs, already appended to the graph, from a CURRENT earliest side. The caller rewinds the trail.
cdef int try_arcs(Side* side, bint by_delay, const Difference* added, Py_ssize_t count) noexcept nogil
