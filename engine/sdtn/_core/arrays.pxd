# These functions give C pointers into NumPy arrays. They avoid the code that typed memoryviews add to every module that
# has one.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t


cdef inline void* address(object array, Py_ssize_t width) except? NULL:
    """Returns a pointer to the data of a C-contiguous array, which is valid for as long as the caller keeps the array.

    Raises TypeError unless each item has `width` bytes.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef Py_ssize_t item_size = view.itemsize
    PyBuffer_Release(&view)
    if item_size != width:
        raise TypeError(f"expected items of {width} bytes, not {item_size}")
    return start


cdef inline int64_t* ints(object array) except? NULL:
    """Returns a pointer to the data of a C-contiguous array of 64-bit integers."""
    return <int64_t*>address(array, sizeof(int64_t))
