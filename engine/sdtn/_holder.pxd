# The Python object that owns a Net, and lets one caller at a time into it.

from cpython.pystate cimport PyThreadState

from sdtn._net cimport Net

cdef struct Gate:
    bint busy  # read and written only with the GIL
    bint watched  # a call from Python is under way, so long work gives up the GIL and heeds signals
    PyThreadState* thread  # set while that call runs without the GIL
    double checked  # when signals were last heeded
    double deadline  # on the clock of `now`, or 0 for none

cdef class Holder:
    cdef Net* net
    cdef Gate gate

cdef int raise_busy() except -1
cdef int raise_status(int status) except -1
cdef int resume(Gate* gate, int status) except -1
cdef double now() noexcept nogil


cdef inline Net* idle(Holder holder) except NULL:
    """The network, for a call that keeps the GIL and runs no Python code until it is done."""
    if holder.gate.busy:
        raise_busy()
    return holder.net


cdef inline Net* enter(Holder holder) except NULL:
    """The network, for a call that may take long. Its result must go through `leave`."""
    cdef Net* net = idle(holder)
    holder.gate.busy = holder.gate.watched = True
    return net


cdef inline int leave(Holder holder, int status) except? -1:
    if holder.gate.thread != NULL:
        return resume(&holder.gate, status) + status
    holder.gate.busy = holder.gate.watched = False
    return status
