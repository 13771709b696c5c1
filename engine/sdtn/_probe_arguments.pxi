"""Converts the Python arguments `add` and `remove` of a probe to the engine's `Edits`.

`add` lists *rows*, each of which is a constraint (a, b, w) or (p, q, curve). `remove` lists handles. Arrays of int64
are read without making a Python object for each number.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn._core.types cimport NONE, Difference, Edits, Handle, Index, in_range

from sdtn import _arguments

# An `EditBuffer` holds the edits of one probe. They point into the arrays here, as far as those are large enough.
cdef struct EditBuffer:
    Edits edits
    Difference few_added[FEW]
    Handle few_removed[FEW]


cdef inline Index narrowed_point(int64_t point) noexcept:
    """Returns the point as an `Index`, or NONE, which is no point, if it does not fit."""
    return point if point == <Index>point else NONE


cdef inline int64_t item_at(const Py_buffer* view, Py_ssize_t row, Py_ssize_t column) noexcept:
    """Returns one number of an int64 array. `column` must be 0 if it has one dimension."""
    return (<int64_t*>(<char*>view.buf + row * view.strides[0] + column * view.strides[view.ndim - 1]))[0]


cdef inline bint view_array(values, Py_buffer* view, int dimensions) except -1:
    """Opens a view of `values` and returns True, if that is an aligned int64 array with this many dimensions, and with
    three columns if it has two. The caller must then release the view.
    """
    if type(values) is not ndarray or values.dtype is not int64:
        return False
    PyObject_GetBuffer(values, view, PyBUF_STRIDES)
    if (view.ndim == dimensions and (dimensions == 1 or view.shape[1] == 3)
            and (<size_t>view.buf | view.strides[0] | view.strides[dimensions - 1]) % sizeof(int64_t) == 0):
        return True
    PyBuffer_Release(view)
    return False


cdef int read_curves(tuple rows, Edits* edits, list owners) except -1:
    """Gives the edits a curve for each of these rows, of which at least one has a `Curve` in place of its weight."""
    owners.append(bytearray(len(rows) * sizeof(native.Curve)))
    cdef native.Curve* curves = <native.Curve*><char*>owners[len(owners) - 1]
    cdef Py_ssize_t i
    for i in range(len(rows)):
        curves[i] = as_curve(rows[i][2] if type(rows[i][2]) is Curve else -edits.add[i].w)
    edits.curves = curves
    owners.append(rows)
    return 0


cdef inline int read_rows(add, EditBuffer* buffer, list owners) except -1:
    """Fills in the constraints that the probe adds. Whatever owns their memory is appended to `owners`."""
    cdef Py_buffer view
    cdef Difference* added
    cdef Py_ssize_t i
    if view_array(add, &view, 2):
        try:
            added = <Difference*>storage_for(buffer.few_added, view.shape[0], sizeof(Difference), owners)
            buffer.edits.add, buffer.edits.add_count = added, view.shape[0]
            for i in range(view.shape[0]):
                added[i] = Difference(narrowed_point(item_at(&view, i, 0)), narrowed_point(item_at(&view, i, 1)),
                                      item_at(&view, i, 2))
                if not in_range(added[i].w):
                    _arguments.time(added[i].w)  # This raises the error for a time out of range.
        finally:
            PyBuffer_Release(&view)
        return 0
    cdef tuple rows = tuple(add), row
    cdef bint has_curves = False
    added = <Difference*>storage_for(buffer.few_added, len(rows), sizeof(Difference), owners)
    buffer.edits.add, buffer.edits.add_count = added, len(rows)
    for i in range(len(rows)):
        row = as_row(rows[i], 3, "a constraint (a, b, w)")
        has_curves |= type(row[2]) is Curve
        added[i] = Difference(as_point(row[0]), as_point(row[1]), 0 if type(row[2]) is Curve else as_time(row[2]))
    return read_curves(rows, &buffer.edits, owners) if has_curves else 0


cdef inline int read_handles(remove, EditBuffer* buffer, list owners) except -1:
    """Fills in the handles that the probe removes. Whatever owns their memory is appended to `owners`."""
    cdef Py_buffer view
    cdef Handle* removed
    cdef Py_ssize_t i
    if view_array(remove, &view, 1):
        try:
            removed = <Handle*>storage_for(buffer.few_removed, view.shape[0], sizeof(Handle), owners)
            buffer.edits.remove, buffer.edits.remove_count = removed, view.shape[0]
            for i in range(view.shape[0]):
                removed[i] = item_at(&view, i, 0)
        finally:
            PyBuffer_Release(&view)
        return 0
    cdef tuple handles = tuple(remove)
    removed = <Handle*>storage_for(buffer.few_removed, len(handles), sizeof(Handle), owners)
    buffer.edits.remove, buffer.edits.remove_count = removed, len(handles)
    for i in range(len(handles)):
        removed[i] = as_id(handles[i], "a handle")
    return 0


cdef inline object rereadable(values):
    """Returns an array as it is, and any other iterable as a tuple, so that an error message can read it again."""
    return values if type(values) is ndarray else tuple(values)


cdef inline list as_edits(add, remove, EditBuffer* buffer):
    """Fills `buffer.edits`, and returns a list that the caller must keep alive for as long as it uses them."""
    cdef list owners = []
    buffer.edits.curves = NULL
    read_rows(add, buffer, owners)
    read_handles(remove, buffer, owners)
    return owners


cdef list ends_of(rows):
    """Returns the points a and b of every row, in one flat list."""
    return [point for row in rows for point in tuple(row)[:2]]


cdef bytearray as_batch(rows, handles):
    """Converts the int64 arrays of `probe_many`, with the shapes (m, k, 3) and (m, j), and drops their padding.

    The result begins with m structs `Edits`, which point into the rest of it.
    """
    cdef Py_ssize_t count = len(rows), most_rows = rows.shape[1], most_handles = handles.shape[1], i, _
    cdef bytearray memory = bytearray(count * (sizeof(Edits) + most_rows * sizeof(Difference)
                                               + most_handles * sizeof(Handle)))
    cdef Edits* edits = <Edits*><char*>memory
    cdef Difference* added = <Difference*>(edits + count)
    cdef Handle* removed = <Handle*>(added + count * most_rows)
    cdef const int64_t* row = ints(rows)
    cdef const int64_t* handle = ints(handles)
    for i in range(count):
        edits[i] = Edits(add=added, add_count=0, remove=removed, remove_count=0, curves=NULL)
        for _ in range(most_rows):
            if row[0] != NONE:
                if not in_range(row[2]):
                    _arguments.time(row[2], f"add[{i}]: the weight")  # This raises the error for its range.
                added[0] = Difference(narrowed_point(row[0]), narrowed_point(row[1]), row[2])
                added, edits[i].add_count = added + 1, edits[i].add_count + 1
            row += 3
        for _ in range(most_handles):
            if handle[0] != NONE:
                removed[0] = handle[0]
                removed, edits[i].remove_count = removed + 1, edits[i].remove_count + 1
            handle += 1
    return memory
