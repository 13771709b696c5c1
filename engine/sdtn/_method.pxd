from sdtn._holder cimport Holder
from sdtn._net cimport Net
from sdtn._types cimport Time

cdef enum:
    TOO_LARGE = -100

# Solves from scratch, and returns a Status or TOO_LARGE. If FEASIBLE, `times` holds a schedule. It must heed
# `net.watch`. `weights`, by domain, are NULL for all but Kumar's variant with preferences.
ctypedef int (*Method)(Net* net, Time* times, const Time* weights) noexcept nogil

cdef object run_method(Holder network, Method method, double seconds, const Time* weights)
