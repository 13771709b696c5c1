# Writing a trace. docs/formats.md gives the format, whose numbers are fixed for good: add to them, never change them.

from libc.stdint cimport int64_t, uint8_t

from sdtn._core.types cimport Handle

cdef enum Operation:
    READY = 1  # the records before it only build the network that the recording began with
    ADD_POINT = 2
    REMOVE_POINT = 3
    SET_DOMAINS = 4
    ADD_DOMAIN = 5
    REMOVE_DOMAIN = 6
    ADD_CONSTRAINT = 7
    REMOVE_CONSTRAINT = 8
    SET_WEIGHT = 9
    INSERT = 10
    PUSH = 11
    ROLLBACK = 12
    COMMIT = 13
    SOLVE = 14
    SOLVE_LATEST = 15
    PROBE = 16
    CAN_INSERT = 17
    TRY_INSERT = 18
    CONFLICT = 19
    END = 20
    LEAST_GAP = 21
    FEASIBLE_TIMES = 22
    ADD_PENALTY = 23
    REMOVE_PENALTY = 24
    LEAST_COST = 25
    CHEAPEST_SCHEDULE = 26
    PROBE_COST = 27
    INSERTION_COST = 28
    MARGINAL_COST = 29
    CURVE = 30  # takes the place of a weight in the record that follows. An insertion has two
    READ_EARLIEST = 31  # a read of earliest times from Python or Numba, which first does any work that is pending
    READ_LATEST = 32

cdef enum:
    BUFFERED = 4096  # bytes: the most that a crash loses

cdef struct Recorder:
    int file
    int error  # the errno of the first write that failed
    int64_t owner  # a forked child must not write its parent's records again
    Py_ssize_t used
    uint8_t buffer[BUFFERED + 16]


cdef inline int64_t label_of(Handle handle) noexcept nogil:
    """What a trace calls a constraint or a penalty: a small number that no other live one has."""
    return handle & 0x7FFFFFFF
