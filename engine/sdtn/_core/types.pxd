# The engine's vocabulary. sdtn.native offers these names to users.

from libc.stdint cimport int32_t, int64_t

cdef extern from "<assert.h>" nogil:
    void invariant "assert"(bint holds)  # only the checked build tests it

ctypedef int64_t Time  # within +-horizon(), so a sum of four never overflows
ctypedef int32_t Index  # of a point, or of the slot that holds a constraint
ctypedef int64_t Handle  # a slot in the low half, and how often it was issued before in the high half

cdef enum:
    NONE = -1
    MAX_COUNT = 1 << 30  # points, constraints, and domains of one point

# A side is a direction of time. The latest side holds negated times, so both only ever raise them.
cdef enum:
    EARLIEST = 0
    LATEST = 1

cdef enum Solver:
    BFDC = 0
    CRA = 1
    COLD = 2

# Every error is negative, and leaves the network as it was.
cdef enum Status:
    FEASIBLE = 1
    INFEASIBLE = 0
    OK = 0
    NO_MEMORY = -1
    UNKNOWN_POINT = -2
    UNKNOWN_HANDLE = -3
    OUT_OF_RANGE = -4
    REVERSED = -5
    NOT_PUSHED = -6
    INTERRUPTED = -7
    TOO_LARGE = -8  # the true least cost needs more branching than its limit
    OVERFLOW = -9  # the sum of the rates, or a cost as 64 bits
    INEXACT = -10  # an exact cost was asked of a network with curves

cdef struct Interval:
    Time low
    Time high

cdef struct Difference:  # t[a] - t[b] <= w
    Index a
    Index b
    Time w

cdef struct Penalty:  # `rate` for each tick by which t[a] - t[b] exceeds w. NONE for a point is time zero
    Index a
    Index b
    Time w
    int64_t rate

cdef struct Curve:  # a delay that depends on the time. Its arrays belong to the caller
    const Time* times  # ascending
    const int64_t* values  # the delay for leaving at each time; or with a length, the speed from each time on
    Py_ssize_t count  # of both. With 0, the delay is just `before + after`
    int64_t length  # to be driven, in what a speed of 1 covers in a tick; or NONE
    Time before  # a fixed delay ahead of the curve, such as a service
    Time after

cdef struct Move:  # the earliest time of a point, without and with the edits of a probe
    Index point
    Time before
    Time after

cdef struct Counters:
    int64_t solves
    int64_t probes
    int64_t scans
    int64_t jumps
    int64_t resets

cdef enum:  # between two looks at the watch
    WATCH_SCANS = 1 << 12  # scans or probes
    WATCH_STEPS = 1 << 14  # steps of a few instructions

cdef struct Watch:  # asked now and then during long work, which it stops by answering true
    bint (*stop)(void* context) noexcept nogil
    void* context


cdef inline Time horizon() noexcept nogil:
    return (<Time>1) << 60


cdef inline bint in_range(Time time) noexcept nogil:
    return -horizon() <= time <= horizon()


cdef inline bint must_stop(const Watch* watch) noexcept nogil:
    return watch.stop != NULL and watch.stop(watch.context)
