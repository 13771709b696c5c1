# This file declares the arguments of `can_insert_many` (see batch.pxi). A *position* is one possible insertion: a point
# `x`, the constraint `gap` that a detour through it would replace, and the delays `before` and `after` the point.

from libc.stdint cimport int64_t

cdef struct Column:  # A `Column` holds one of the four arguments for all positions.
    const int64_t* values
    Py_ssize_t step  # Position i has `values[i * step]`, so the step is 0 if all share one value.
    int64_t single  # `values` may point here when all positions share one value.

cdef struct Positions:  # A `Positions` holds `count` positions, with a column for each argument.
    Column x
    Column gap
    Column before
    Column after
    Py_ssize_t count
