# Compiled work under a time limit and Ctrl-C. Between the two calls the GIL may be gone, so no Python may run.

from sdtn cimport native
from sdtn._holder cimport Holder, enter, leave, now
from sdtn._net cimport Net


cdef inline Net* begin(Holder holder, double seconds) except NULL:
    cdef Net* net = enter(holder)
    holder.gate.deadline = now() + seconds
    return net


cdef inline int finish(Holder holder, int status) except -1:
    holder.gate.deadline = 0
    return native.check(leave(holder, status))
