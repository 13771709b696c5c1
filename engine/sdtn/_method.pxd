from sdtn._holder cimport Holder
from sdtn._net cimport Net
from sdtn._types cimport Time

# Solves from scratch, and returns a Status. If FEASIBLE, `times` holds a schedule. It must heed `net.watch`.
ctypedef int (*Method)(Net* net, Time* times) noexcept nogil

cdef object run_method(Holder network, Method method, double seconds)
