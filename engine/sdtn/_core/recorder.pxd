# A recorder writes a trace: a file that has one record for each call that is made on a network, and can be replayed.
#
# docs/formats.md gives the format. The numbers of the operations are stored in files, so add to them but never change
# them.

from libc.stdint cimport int64_t, uint8_t

from sdtn._core.types cimport Handle

# An `Operation` is the first byte of a record, and says which call it records.
cdef enum Operation:
    READY = 1  # The records before this one only build the network that the recording began with.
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
    END = 20  # This is the last record of a trace that was closed properly.
    LEAST_GAP = 21
    FEASIBLE_TIMES = 22
    ADD_PENALTY = 23
    REMOVE_PENALTY = 24
    LEAST_COST = 25
    CHEAPEST_SCHEDULE = 26
    PROBE_COST = 27
    INSERTION_COST = 28
    MARGINAL_COST = 29
    CURVE = 30  # This curve takes the place of a weight in the call that follows, which has one for each weight.
    READ_EARLIEST = 31  # Python or Numba read earliest times, which first does any work that is pending.
    READ_LATEST = 32
    CRITICAL_PATH = 33
    PROBE_CONFLICT = 34
    PROBE_EARLIEST = 35
    COST_BOUNDS = 36
    BELOW = 37  # This is the argument `below` of the call that follows.
    BATCH = 38  # The call that follows is one of those that `can_insert_many` or `probe_many` has made.
    MARK = 39  # This text labels the calls that follow.

cdef enum:
    BUFFERED = 4096  # The buffer is written out once it has this many bytes, which is the most that a crash loses.

cdef struct Recorder:
    int file  # This is the descriptor of the trace file.
    int error  # This is the errno of the first write that failed, or 0.
    int64_t owner  # Only the process with this id writes, so that a forked child does not repeat its parent's records.
    Py_ssize_t used  # This is the number of bytes in `buffer`.
    uint8_t buffer[BUFFERED + 16]


cdef inline int64_t label_of(Handle handle) noexcept nogil:
    """Returns the number that stands for a constraint or a penalty in a trace.

    It is the handle's slot, so it is small, and no other live one of the same kind has it.
    """
    return handle & 0x7FFFFFFF
