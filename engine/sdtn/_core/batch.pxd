from libc.stdint cimport int64_t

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
