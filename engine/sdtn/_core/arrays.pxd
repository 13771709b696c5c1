# Pointers into NumPy arrays, without the code that typed memoryviews add to every module that has one.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t


cdef inline void* address(object array, Py_ssize_t width) except? NULL:
    """Holds for as long as the caller keeps the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef Py_ssize_t found = view.itemsize
    PyBuffer_Release(&view)
    if found != width:
        raise TypeError(f"expected items of {width} bytes, not {found}")
    return start


cdef inline int64_t* ints(object array) except? NULL:
    return <int64_t*>address(array, sizeof(int64_t))
