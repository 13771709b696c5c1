from sdtn._net cimport Net
from sdtn._scratch cimport Bounds
from sdtn._types cimport Time

# Returns a Status. If FEASIBLE, the earliest times within these bounds are in `times`.
cdef int earliest_times(Net* net, Bounds bounds, Time* times) noexcept nogil
