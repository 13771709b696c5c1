# Declares the state for reading a trace, one call at a time. A trace is a file of the calls that were made on a
# network, and docs/formats.md gives its format. trace.pxi does the reading.
#
# The file refers to points, constraints and penalties by small numbers, called labels. The reader maps each label to
# its meaning, which is the point or handle in the network that replays the trace. So a trace does not depend on how any
# release numbers them.

from libc.stdint cimport int64_t, uint8_t

from sdtn._core cimport recorder as op
from sdtn._core.memory cimport Arena
from sdtn._core.recorder cimport Operation
from sdtn._core.types cimport Curve, Difference, Handle, Interval

# `read_call` returns one of these.
cdef enum:
    READ = 0  # The call was read.
    CUT = 1  # The file ends before the call is complete.
    DAMAGED = 2  # The bytes are not a valid call.
    NO_ROOM = 3  # Memory ran out.

# These are the kinds of label. Each kind is numbered separately.
cdef enum:
    POINT = 0
    CONSTRAINT = 1
    PENALTY = 2

# A `Call` holds one decoded call. Only the fields that its operation uses are valid. The points and handles among its
# arguments are those of the replaying network, or NONE for an unknown label.
cdef struct Call:
    Operation operation
    int64_t point
    Handle handle
    # Holds the other arguments, from index 0: (a, b, w) for ADD_CONSTRAINT, (a, b, w, rate) for ADD_PENALTY, (a, b) for
    # LEAST_GAP, w for SET_WEIGHT, (low, high) for ADD_DOMAIN and REMOVE_DOMAIN, the delays (before, after) for any
    # insertion, whether a conflict is to be minimal, whether a CRITICAL_PATH is of the latest time, and the branches
    # for COST_BOUNDS.
    int64_t numbers[4]
    int64_t labels[2]  # Holds the labels of the point, constraints or penalty that the call creates, or NONE.
    Curve* curves  # These take the place of the call's weights.
    Py_ssize_t curve_count
    int64_t below  # This is the argument `below`, or `no_limit()`.
    bint is_batched  # Says whether `can_insert_many` or `probe_many` made the call.
    int64_t verdict  # This is the recorded answer, FEASIBLE or INFEASIBLE, or NONE if the call has none.
    bint exact  # Says whether the call asked for an exact cost.
    int64_t cost  # Holds the low 64 bits of the recorded cost, if that is exact, or the time of a PROBE_EARLIEST.
    Interval* domains
    Py_ssize_t domain_count
    Difference* added  # A probe adds these constraints.
    Py_ssize_t add_count
    Handle* removed  # A probe removes these constraints.
    Py_ssize_t remove_count

# A `Binding` holds the meaning that a label had before it was given another, so that a rollback can restore it. An
# entry whose label is NONE marks a push.
cdef struct Binding:
    int kind
    int64_t label
    int64_t meaning

# A `Reader` holds the position in the file, the call that was read last, and the meanings of the labels.
cdef struct Reader:
    const uint8_t* cursor  # Points to the next byte to read.
    const uint8_t* end
    int status  # Stays READ until the first failure, and then keeps that failure.
    Call call
    # Holds the capacities of `call.domains`, `call.added`, `call.removed`, `array` and `call.curves`.
    Py_ssize_t call_capacity[5]
    const uint8_t* mark  # The text of the last mark is the `mark_length` bytes of the file from here on.
    Py_ssize_t mark_length
    bint is_mark_new  # `read_call` sets this when it reads a mark, and the caller clears it.
    int64_t* meanings[3]  # `meanings[kind][label]` is a point or a handle, or NONE.
    Py_ssize_t label_count[3]  # Holds the length of each array of `meanings`.
    Arena arena  # Owns the arrays of the curves, which the network may need until the replay ends.
    int64_t** array_table  # This hash table of the arrays in the arena lets most equal curves share one array.
    int64_t* array  # Holds the curve that is being read: its count, then its times, then its values.
    Binding* trail  # Holds what rollbacks must undo. It is empty while no frame is open.
    Py_ssize_t trail_size
    Py_ssize_t trail_capacity


cdef inline bint is_read(int operation) noexcept nogil:
    """Returns whether the operation is a read of earliest or latest times from Python or Numba."""
    return operation == op.READ_EARLIEST or operation == op.READ_LATEST


cdef inline bint has_cost(int operation) noexcept nogil:
    """Returns whether the operation asks about cost, so that its record ends with a cost."""
    return op.LEAST_COST <= operation <= op.MARGINAL_COST or operation == op.COST_BOUNDS


cdef inline bint is_probe(int operation) noexcept nogil:
    """Returns whether the operation asks about a list of constraints to add and a list to remove."""
    return operation in (op.PROBE, op.PROBE_COST, op.PROBE_CONFLICT, op.PROBE_EARLIEST)


cdef inline bint is_insertion(int operation) noexcept nogil:
    """Returns whether the operation makes an insertion, or asks about one."""
    return operation in (op.INSERT, op.CAN_INSERT, op.TRY_INSERT, op.INSERTION_COST)


cdef inline bint has_verdict(int operation) noexcept nogil:
    """Returns whether a call of this operation answers FEASIBLE or INFEASIBLE.

    The codes below SOLVE are READY, the edits, PUSH, ROLLBACK and COMMIT. END, CURVE, BELOW, BATCH and MARK are no
    calls, and must not be passed.
    """
    return operation >= op.SOLVE and operation != op.ADD_PENALTY and operation != op.REMOVE_PENALTY
