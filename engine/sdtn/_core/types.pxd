# The basic types, constants and status codes of the engine. sdtn.native offers these names to users.
#
# A network has time points and constraints `t[a] - t[b] <= w` between them. Each point must lie in one of its domains,
# which are disjoint intervals. All times are whole numbers of ticks. A probe asks whether some edits would leave the
# network feasible, without keeping them.

from libc.stdint cimport INT64_MAX, int32_t, int64_t

cdef extern from "<assert.h>" nogil:
    void invariant "assert"(bint holds)  # Only the checked build tests the condition.

ctypedef int64_t Time  # Times lie within +-horizon(), so a sum of four never overflows.
ctypedef int32_t Index  # This numbers a point, or the slot that stores a constraint.
# A handle identifies a constraint. Its low 32 bits are the slot, and its high bits count the slot's earlier handles.
ctypedef int64_t Handle

cdef enum:
    NONE = -1
    MAX_COUNT = 1 << 30  # This limits the numbers of points, of constraints, and of domains of one point.

# A side is a direction of time. The latest side holds negated times, so propagation only raises times on both sides.
cdef enum:
    EARLIEST = 0
    LATEST = 1

# A `Solver` says how a network updates its times after edits.
cdef enum Solver:
    BFDC = 0  # This solver is incremental, and takes points first in, first out.
    CRA = 1  # This solver is incremental, and takes the most delayed point first.
    COLD = 2  # This solver starts from scratch after any edit.

# A `Status` is the result of a call. Every error is negative, and leaves the network as it was.
cdef enum Status:
    FEASIBLE = 1
    INFEASIBLE = 0
    OK = 0
    NO_MEMORY = -1
    UNKNOWN_POINT = -2
    UNKNOWN_HANDLE = -3
    OUT_OF_RANGE = -4  # A number is outside its allowed range, such as a time beyond the horizon.
    REVERSED = -5  # An interval ends before it starts, or a curve's times or arrivals are out of order.
    NOT_PUSHED = -6  # A rollback or commit had no push before it.
    INTERRUPTED = -7  # The watch stopped the work.
    TOO_LARGE = -8  # The true least cost needs too much branching, or a critical path is too long to list.
    OVERFLOW = -9  # The sum of the penalty rates is too large, or a cost does not fit in 64 bits.
    INEXACT = -10  # An exact cost was asked of a network with curves.
    FILE_ERROR = -11  # The C library could not write a trace. `errno` says why.
    NOT_RECORDABLE = -12  # The C library was asked to begin a trace inside a frame, or during another trace.

# An `Interval` holds the times from `low` to `high`, both included.
cdef struct Interval:
    Time low
    Time high

# A `Difference` is the constraint t[a] - t[b] <= w.
cdef struct Difference:
    Index a
    Index b
    Time w

# A `Penalty` costs `rate` for each tick by which t[a] - t[b] exceeds w. NONE in place of a point means time zero.
cdef struct Penalty:
    Index a
    Index b
    Time w
    int64_t rate

# A `Curve` is a delay that depends on the departure time. Its arrays belong to the caller.
cdef struct Curve:
    const Time* times  # These times are ascending.
    # Each is the delay for leaving at its time or, if the curve has a `length`, the speed from that time on.
    const int64_t* values
    Py_ssize_t count  # This is the size of both arrays. If it is 0, the delay is just `before + after`.
    # This is the distance to drive, in units that a speed of 1 covers in a tick, or NONE if `values` holds delays.
    int64_t length
    Time before  # This fixed delay comes ahead of the varying part, as a service does.
    Time after  # This fixed delay follows the varying part.

# An `Edits` holds the constraints that a probe adds, and the handles of those that it removes.
cdef struct Edits:
    const Difference* add
    Py_ssize_t add_count
    const Handle* remove
    Py_ssize_t remove_count
    # This is NULL, or has a curve for each row of `add`. Each curve is then the delay from a to b, and w is not read.
    const Curve* curves

# A `Move` holds the earliest time of a point without the edits of a probe (`before`) and with them (`after`).
cdef struct Move:
    Index point
    Time before
    Time after

# Holds running totals of a network's work.
cdef struct Counters:
    int64_t solves
    int64_t probes
    int64_t scans  # A scan enforces the constraints that lead out of one point.
    int64_t jumps  # A jump moves a point from a gap between its domains to the start of the next domain.
    int64_t resets  # A reset sends a point back to its first domain after a loosening edit.

# These say how much work is done between two calls of the watch.
cdef enum:
    WATCH_SCANS = 1 << 12  # This counts scans or probes.
    WATCH_STEPS = 1 << 14  # This counts steps of a few instructions each.

# A `Watch` is a callback that long work calls at intervals. The work is interrupted if `stop` returns true.
cdef struct Watch:
    bint (*stop)(void* context) noexcept nogil
    void* context


cdef inline Time horizon() noexcept nogil:
    """Returns the greatest magnitude that a time or a weight may have."""
    return (<Time>1) << 60


cdef inline int64_t no_limit() noexcept nogil:
    """Returns the value for an argument `below` that lets every answer count as below it."""
    return INT64_MAX


cdef inline bint in_range(Time time) noexcept nogil:
    return -horizon() <= time <= horizon()


cdef inline bint must_stop(const Watch* watch) noexcept nogil:
    """Calls the watch's callback, if there is one, and returns whether it asks to interrupt the work."""
    return watch.stop != NULL and watch.stop(watch.context)
