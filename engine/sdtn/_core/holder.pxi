"""A `Holder` owns a network on behalf of Python. This file also makes long calls safe: it releases the GIL, checks for
signals and enforces deadlines. It turns error codes into exceptions.

compiled.pxd declares the `Gate` that holds the state of such a call, and `enter` and `leave`, which begin and end one.
"""

from cpython.exc cimport PyErr_Occurred
from cpython.pystate cimport PyThreadState

from sdtn._core.types cimport BFDC, INEXACT, INTERRUPTED, NO_MEMORY, NOT_PUSHED, OVERFLOW, TOO_LARGE, Watch
from sdtn._platform cimport now

from sdtn._deadline import timed_out
from sdtn._errors import CostOverflowError, TooLargeError

cdef extern from "Python.h" nogil:
    PyThreadState* PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState* thread)
    int PyErr_CheckSignals()

# Signals are checked only once in this many seconds, since taking the GIL can cost milliseconds when other threads run.
cdef double SIGNAL_PERIOD = 0.05


cdef bint stop_for_python(void* context) noexcept nogil:
    """Returns whether a long call from Python must stop, because a signal handler raised or the deadline has passed.

    This is the network's watch callback, and `context` is its `Gate`. It does nothing unless `enter` began the call.
    The first callback of a call releases the GIL. Short calls never get here, so they never pay for that.
    """
    cdef Gate* gate = <Gate*>context
    cdef bint signalled = False
    if not gate.watched:
        return False
    cdef double time = now()
    if gate.thread == NULL:
        gate.thread = PyEval_SaveThread()
        gate.checked = time
    elif time - gate.checked > SIGNAL_PERIOD:
        PyEval_RestoreThread(gate.thread)
        signalled = PyErr_CheckSignals() != 0
        gate.thread = PyEval_SaveThread()
        gate.checked = now()
    return signalled or 0 < gate.deadline < time


cdef int resume(Gate* gate, int status) except -1:
    """Takes the GIL back after a long call, marks the network as free, and returns 0.

    If a signal handler interrupted the call with an exception, that exception is raised.
    """
    PyEval_RestoreThread(gate.thread)
    gate.thread = NULL
    gate.busy = gate.watched = False
    # A result of -1 makes Cython raise the exception that the handler has set.
    return -1 if status == INTERRUPTED and PyErr_Occurred() != NULL else 0


cdef int raise_busy() except -1:
    raise RuntimeError("the network is in use by another thread or borrowed by Cython code; give each its own copy")


cdef int raise_status(int status) except -1:
    """Raises the Python exception that corresponds to a negative `Status`."""
    if status == NO_MEMORY:
        raise MemoryError("no memory for the network to grow; it is unchanged")
    if status == NOT_PUSHED:
        raise RuntimeError("rollback or commit without a push")
    if status == INTERRUPTED:
        raise timed_out()
    if status == TOO_LARGE:
        raise TooLargeError(
            "too many points depend on each other's domains to find the true least cost within the limit of "
            f"{MOST_BRANCHES:,} branches; cost_bounds() gives bounds on it, and exact=False the cheapest within the "
            "domains that it uses"
        )
    if status == OVERFLOW:
        raise CostOverflowError("the rates of a network may add up to at most 2**59, and compiled code takes only "
                                "costs that fit 64 bits")
    if status == INEXACT:
        raise ValueError("a network with curves has no exact least cost; ask with exact=False for that of a cheap "
                         "schedule")
    raise ValueError("an unknown point or handle, a reversed interval or curve, a negative rate, or a time beyond "
                     "sdtn.HORIZON")


cdef class Holder:
    def __cinit__(self):
        self.net = create(BFDC)
        if self.net == NULL:
            raise MemoryError
        self.net.watch = Watch(stop_for_python, &self.gate)

    def __dealloc__(self):
        destroy(self.net)


cdef class CurveHolder:
    pass
