"""Converts the Python arguments of `Network`'s methods to the C values that the engine takes.

Valid integers are converted here, which is fast. Other values go to `sdtn._arguments`, which converts them or raises.
"""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from libc.stdint cimport INT64_MIN, int64_t

from sdtn._core.batch cimport Column
from sdtn._core.types cimport NONE, Index, Interval, Solver, Time, in_range, no_limit

from sdtn import _arguments

SOLVERS = ("bfdc", "cra", "cold")  # These are in the order of the `Solver` enum.

cdef object ndarray = np.ndarray, empty = np.empty, int64 = np.dtype(np.int64), boolean = np.dtype(bool)
cdef type numpy_integer = np.integer

cdef enum:
    FEW = 8  # Up to this many domains, or edits of a probe, are passed on the stack.


cdef inline bint is_integer(value) noexcept:
    """Returns whether the value is a plain int or one of NumPy's integers."""
    return PyLong_CheckExact(value) or isinstance(value, numpy_integer)


cdef inline Time as_time(value) except? -1:
    """Converts a value to a time. Raises unless it is a whole number within ±HORIZON."""
    cdef int overflow = 0
    cdef Time time
    if is_integer(value):
        time = PyLong_AsLongLongAndOverflow(value, &overflow)
        if in_range(time) and not overflow:
            return time
    return _arguments.time(value)


cdef inline int64_t as_id(value, str what) except? -1:
    """Converts a point index or a handle to a C integer. `what` names the value in an error message.

    A value that does not fit 64 bits becomes -1, which is also unknown to every network.
    """
    cdef int overflow = 0
    return PyLong_AsLongLongAndOverflow(value if is_integer(value) else _arguments.whole(value, what), &overflow)


cdef inline int64_t as_limit(below) except? -1:
    """Converts the argument `below` to the least integer that is not below it, and None to `no_limit()`.

    Any number will do, such as infinity or a fraction. One that does not fit 64 bits becomes the nearest that does.
    """
    cdef int overflow = 0
    if below is None:
        return no_limit()
    whole_limit = below if is_integer(below) else _arguments.limit(below)
    cdef int64_t limit = PyLong_AsLongLongAndOverflow(whole_limit, &overflow)
    return no_limit() if overflow > 0 else INT64_MIN if overflow < 0 else limit


cdef inline Index as_point(value) except? -1:
    """Converts a value to a point index. A value that does not fit an `Index` becomes NONE, which is no point."""
    cdef int64_t point = as_id(value, "a point")
    return point if point == <Index>point else NONE


cdef inline Index as_point_or_zero(value) except? -1:
    """Converts one point of a penalty, where None stands for time zero and becomes NONE.

    A negative or oversized index becomes NONE - 1, so that it is refused and not taken for time zero.
    """
    if value is None:
        return NONE
    cdef Index point = as_point(value)
    return point if point >= 0 else NONE - 1


cdef inline Interval as_interval(low, high) except *:
    cdef Interval interval = Interval(as_time(low), as_time(high))
    if interval.low > interval.high:
        _arguments.interval(interval.low, interval.high)  # This raises the error for a reversed interval.
    return interval


cdef inline tuple as_row(values, Py_ssize_t length, str shape):
    """Returns the values as a tuple, which must have `length` items. `shape` describes the tuple in the error."""
    if type(values) is tuple and len(<tuple>values) == length:
        return <tuple>values
    return _arguments.row(values, length, shape)


cdef Solver as_solver(name) except *:
    if name not in SOLVERS:
        raise ValueError(f"unknown solver {name!r}; choose from {', '.join(SOLVERS)}")
    return <Solver><int>SOLVERS.index(name)


cdef inline object as_name(name):
    """Returns the name unchanged. Raises TypeError unless it is a string or None."""
    if name is not None and not isinstance(name, str):
        raise TypeError(f"a name must be a string, not {name!r}")
    return name


cdef inline void* storage_for(void* stack_buffer, Py_ssize_t count, size_t width, list buffers) except NULL:
    """Returns memory for `count` items of `width` bytes.

    That is `stack_buffer` for up to FEW items. For more it is a new bytearray, which is appended to `buffers` and lives
    as long as that list.
    """
    if count <= FEW:
        return stack_buffer
    buffers.append(bytearray(count * width))
    return <char*>buffers[len(buffers) - 1]


cdef Interval* as_intervals(domains, Interval* stack_buffer, list buffers, Py_ssize_t* count) except NULL:
    """Converts (low, high) pairs to an array of intervals, which it returns, and writes their number to `count`.

    The array is `stack_buffer`, which has room for FEW intervals, or else memory that `buffers` owns.
    """
    cdef tuple rows = tuple(domains.tolist() if isinstance(domains, np.ndarray) else domains)
    cdef Interval* items = <Interval*>storage_for(stack_buffer, len(rows), sizeof(Interval), buffers)
    cdef Py_ssize_t i
    for i in range(len(rows)):
        low, high = as_row(rows[i], 2, "a domain (low, high)")
        items[i] = as_interval(low, high)
    count[0] = len(rows)
    return items


cdef object as_column(values, str what, Column* column, Py_ssize_t* count):
    """Sets up `column` to read one argument of `can_insert_many`, which is a single value or a sequence.

    Returns the object that owns the column's memory, which the caller must keep alive. `what` is the argument's name.
    `count` is the length that all sequences must share: it is NONE until the first sequence sets it.
    """
    cdef Py_ssize_t length = NONE
    column.values, column.step = &column.single, 0
    if PyLong_CheckExact(values):
        column.single = as_time(values) if what == "before" or what == "after" else as_id(values, what)
        return values
    if type(values) is ndarray and values.dtype is int64:
        length = view_as_column(values, column)
    if length == NONE:
        is_sequence = np.ndim(values) > 0
        values = _arguments.integer_array(values if is_sequence else [values], what)
        length = view_as_column(values, column)
        if not is_sequence:
            column.step = 0
            return values
    if count[0] != NONE and count[0] != length:
        raise ValueError(f"{what} has {length} values, but the arguments before it have {count[0]}")
    count[0] = length
    return values


cdef inline Py_ssize_t view_as_column(array, Column* column) except -2:
    """Points `column` at the values of an int64 array, without a copy, and returns the array's length.

    Returns NONE, and leaves the column unchanged, unless the array is one-dimensional and aligned.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint usable = view.ndim == 1 and (<size_t>view.buf | view.strides[0]) % sizeof(int64_t) == 0
    cdef Py_ssize_t length = view.shape[0] if usable else NONE
    if usable:
        column.values, column.step = <int64_t*>view.buf, view.strides[0] // <Py_ssize_t>sizeof(int64_t)
    PyBuffer_Release(&view)
    return length
