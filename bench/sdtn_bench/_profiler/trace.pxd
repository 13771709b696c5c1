# Reading a trace, one call at a time. The file's points and constraints become those of the network that replays it,
# so a trace does not depend on how any release numbers them.

from libc.stdint cimport int64_t, uint8_t

from sdtn._core cimport recorder as op
from sdtn._core.memory cimport Arena
from sdtn._core.recorder cimport Operation
from sdtn._core.types cimport Curve, Difference, Handle, Interval

cdef enum:  # what `read_call` returns
    READ = 0
    CUT = 1  # the file ends within the call
    DAMAGED = 2
    NO_ROOM = 3

cdef enum:  # what a label stands for
    POINT = 0
    CONSTRAINT = 1
    PENALTY = 2

cdef struct Call:
    Operation operation
    int64_t point
    Handle handle
    int64_t numbers[4]  # a, b, w and rate; low and high; before and after; or whether a conflict is to be minimal
    int64_t labels[2]  # of the point or constraints that the call makes
    Curve curves[2]  # in place of its weights
    int curve_count
    int64_t verdict
    bint exact
    int64_t cost  # its low 64 bits, if it is exact
    Interval* domains
    Py_ssize_t domain_count
    Difference* added
    Py_ssize_t add_count
    Handle* removed
    Py_ssize_t remove_count

cdef struct Binding:  # what a label stood for before; NONE for the label marks a push
    int kind
    int64_t label
    int64_t meaning

cdef struct Reader:
    const uint8_t* at
    const uint8_t* end
    int status
    Call call
    Py_ssize_t call_capacity[4]
    int64_t* meanings[3]  # by kind, then by label
    Py_ssize_t label_count[3]
    Arena arena  # of the curves' arrays, which a network may need for good
    int64_t** known_arrays  # by a hash, so that each is mostly stored once. The count comes first
    int64_t* array  # the one that is being read
    Binding* trail
    Py_ssize_t trail_size
    Py_ssize_t trail_capacity


cdef inline bint is_read(int operation) noexcept nogil:
    return operation == op.READ_EARLIEST or operation == op.READ_LATEST


cdef inline bint has_cost(int operation) noexcept nogil:
    return op.LEAST_COST <= operation <= op.MARGINAL_COST


cdef inline bint has_verdict(int operation) noexcept nogil:
    return operation >= op.SOLVE and operation != op.ADD_PENALTY and operation != op.REMOVE_PENALTY
