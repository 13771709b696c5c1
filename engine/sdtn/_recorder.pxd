# Writing a trace. docs/formats.md gives the format, whose numbers are fixed for good: add to them, never change them.

from libc.stdint cimport int64_t, uint8_t
from posix.types cimport pid_t

from sdtn._graph cimport Graph
from sdtn._types cimport Difference, Handle, Interval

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

cdef enum:
    BUFFERED = 4096  # bytes: the most that a crash loses

cdef struct Recorder:
    int file
    int error  # the errno of the first write that failed
    pid_t owner  # a forked child must not write its parent's records again
    Py_ssize_t used
    uint8_t buffer[BUFFERED + 16]

# Takes over the descriptor, and records the graph. NULL if memory runs out.
cdef Recorder* open_recorder(int file, const Graph* graph) noexcept nogil
# Returns an errno, or 0.
cdef int close_recorder(Recorder* recorder) noexcept nogil

cdef void record(Recorder* recorder, Operation operation, int count, int64_t a, int64_t b, int64_t c,
                 int64_t d) noexcept nogil
cdef void record_domains(Recorder* recorder, Operation operation, int64_t point, const Interval* domains,
                         Py_ssize_t count) noexcept nogil
cdef void record_insertion(Recorder* recorder, Operation operation, int verdict, int64_t x, Handle gap, int64_t before,
                           int64_t after, const Handle* handles) noexcept nogil
cdef void record_probe(Recorder* recorder, int verdict, const Difference* added, Py_ssize_t add_count,
                       const Handle* removed, Py_ssize_t remove_count) noexcept nogil


cdef inline int64_t label_of(Handle handle) noexcept nogil:
    """What a trace calls a constraint: a small number that no other live one has."""
    return handle & 0x7FFFFFFF
