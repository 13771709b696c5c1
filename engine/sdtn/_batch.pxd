from libc.stdint cimport int64_t, uint8_t

from sdtn._net cimport Net

cdef struct Column:  # one argument of every position
    const int64_t* values
    Py_ssize_t step  # 0 where all share one value
    int64_t single  # room for that value

cdef struct Positions:
    Column x
    Column gap
    Column before
    Column after
    Py_ssize_t count

# `can_insert` for each position. Returns OK, or an error with the position that caused it in `failed`.
cdef int can_insert_many(Net* net, const Positions* at, uint8_t* mask, Py_ssize_t* failed) noexcept nogil
