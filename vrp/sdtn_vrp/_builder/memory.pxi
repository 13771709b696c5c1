"""This file provides memory that NumPy owns, so that the structs of a problem need no calls to the allocator."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef class Memory:
    """A `Memory` hands out C pointers to arrays, and keeps those arrays alive for as long as it lives itself."""
    def __cinit__(self):
        self.arrays = []

    cdef void* allocate(self, Py_ssize_t count, size_t width) except NULL:
        """Returns zeroed memory for `count` items of `width` bytes."""
        return <void*>self.share(np.zeros((count * width) // 8 + 1, np.int64))

    cdef void* scratch(self, Py_ssize_t count, size_t width) except NULL:
        """Returns uninitialised memory for `count` items of `width` bytes."""
        return <void*>self.share(np.empty((count * width) // 8 + 1, np.int64))

    cdef const void* share(self, array) except? NULL:
        """Returns a pointer to the array's data, or NULL for None. The data is copied only if it is not contiguous."""
        cdef Py_buffer view
        if array is None:
            return NULL
        array = np.ascontiguousarray(array)
        PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
        PyBuffer_Release(&view)
        self.arrays.append(array)
        return view.buf
