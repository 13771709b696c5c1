"""Python values as the core takes them. Plain ints take the short way, and sdtn._arguments judges the rest."""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from libc.stdint cimport int64_t

from sdtn._core.batch cimport Column
from sdtn._core.types cimport NONE, Difference, Handle, Index, Interval, Solver, Time, in_range

from sdtn import _arguments

SOLVERS = ("bfdc", "cra", "cold")  # in the order of the enum

cdef object ndarray = np.ndarray, empty = np.empty, int64 = np.dtype(np.int64), boolean = np.dtype(bool)

cdef enum:
    FEW = 8  # this many domains, or edits of a probe, are passed on the stack

cdef struct Edits:  # of a probe
    Difference* added
    Py_ssize_t add_count
    Handle* removed
    Py_ssize_t remove_count
    Difference few_added[FEW]
    Handle few_removed[FEW]


cdef inline Time as_time(value) except? -1:
    cdef int overflow = 0
    cdef Time time
    if PyLong_CheckExact(value):
        time = PyLong_AsLongLongAndOverflow(value, &overflow)
        if in_range(time) and not overflow:
            return time
    return _arguments.time(value)


cdef inline int64_t as_id(value, str what) except? -1:
    """A point or a handle. One too large to be either becomes -1, which is unknown too."""
    cdef int overflow = 0
    return PyLong_AsLongLongAndOverflow(value if PyLong_CheckExact(value) else _arguments.whole(value, what), &overflow)


cdef inline Index as_point(value) except? -1:
    cdef int64_t point = as_id(value, "a point")
    return point if point == <Index>point else NONE


cdef inline Index as_point_or_zero(value) except? -1:
    """NONE is time zero here, so a point that is unknown becomes another."""
    if value is None:
        return NONE
    cdef Index point = as_point(value)
    return point if point >= 0 else NONE - 1


cdef inline Interval as_interval(low, high) except *:
    cdef Interval interval = Interval(as_time(low), as_time(high))
    if interval.low > interval.high:
        _arguments.interval(interval.low, interval.high)
    return interval


cdef inline tuple as_row(values, Py_ssize_t length, str shape):
    if type(values) is tuple and len(<tuple>values) == length:
        return <tuple>values
    return _arguments.row(values, length, shape)


cdef Solver as_solver(name) except *:
    if name not in SOLVERS:
        raise ValueError(f"unknown solver {name!r}; choose from {', '.join(SOLVERS)}")
    return <Solver><int>SOLVERS.index(name)


cdef inline object as_name(name):
    if name is not None and not isinstance(name, str):
        raise TypeError(f"a name must be a string, not {name!r}")
    return name


cdef inline void* room(void* few, Py_ssize_t count, size_t width, list keep) except NULL:
    """`few` if it is large enough, else memory that lives as long as `keep`."""
    if count <= FEW:
        return few
    keep.append(bytearray(count * width))
    return <char*>keep[len(keep) - 1]


cdef Interval* as_intervals(domains, Interval* few, list keep, Py_ssize_t* count) except NULL:
    cdef tuple rows = tuple(domains.tolist() if isinstance(domains, np.ndarray) else domains)
    cdef Interval* items = <Interval*>room(few, len(rows), sizeof(Interval), keep)
    cdef Py_ssize_t i
    for i in range(len(rows)):
        low, high = as_row(rows[i], 2, "a domain (low, high)")
        items[i] = as_interval(low, high)
    count[0] = len(rows)
    return items


cdef object as_column(values, str what, Column* column, Py_ssize_t* count):
    """Returns what the column points into. `count` is NONE until one argument is more than a single value."""
    cdef Py_ssize_t length = NONE
    column.values, column.step = &column.single, 0
    if PyLong_CheckExact(values):
        column.single = as_time(values) if what == "before" or what == "after" else as_id(values, what)
        return values
    if type(values) is ndarray and values.dtype is int64:
        length = point_into(values, column)
    if length == NONE:
        several = np.ndim(values) > 0
        values = _arguments.integer_array(values if several else [values], what)
        length = point_into(values, column)
        if not several:
            column.step = 0
            return values
    if count[0] != NONE and count[0] != length:
        raise ValueError(f"{what} has {length} values, but the arguments before it have {count[0]}")
    count[0] = length
    return values


cdef inline Py_ssize_t point_into(array, Column* column) except -2:
    """The length of an int64 array, or NONE unless it is one aligned row."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint usable = view.ndim == 1 and (<size_t>view.buf | view.strides[0]) % sizeof(int64_t) == 0
    cdef Py_ssize_t length = view.shape[0] if usable else NONE
    if usable:
        column.values, column.step = <int64_t*>view.buf, view.strides[0] // <Py_ssize_t>sizeof(int64_t)
    PyBuffer_Release(&view)
    return length


cdef inline list as_edits(tuple rows, tuple handles, Edits* edits):
    """Returns what owns their memory, unless they are few."""
    cdef list keep = [] if len(rows) > FEW or len(handles) > FEW else None
    cdef tuple row
    cdef Py_ssize_t i
    edits.add_count, edits.remove_count = len(rows), len(handles)
    edits.added = <Difference*>room(edits.few_added, len(rows), sizeof(Difference), keep)
    edits.removed = <Handle*>room(edits.few_removed, len(handles), sizeof(Handle), keep)
    for i in range(len(rows)):
        row = as_row(rows[i], 3, "a constraint (a, b, w)")
        edits.added[i] = Difference(as_point(row[0]), as_point(row[1]), as_time(row[2]))
    for i in range(len(handles)):
        edits.removed[i] = as_id(handles[i], "a handle")
    return keep


cdef list ends_of(tuple rows):
    return [point for row in rows for point in tuple(row)[:2]]
