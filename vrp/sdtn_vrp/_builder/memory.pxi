"""Memory that NumPy owns, so that nothing here calls the allocator."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef class Memory:
    def __cinit__(self):
        self.arrays = []

    cdef void* allocate(self, Py_ssize_t count, size_t width) except NULL:
        """Zeroed memory that lives as long as this object."""
        return <void*>self.share(np.zeros((count * width) // 8 + 1, np.int64))

    cdef void* scratch(self, Py_ssize_t count, size_t width) except NULL:
        """The same, but not zeroed."""
        return <void*>self.share(np.empty((count * width) // 8 + 1, np.int64))

    cdef const void* share(self, array) except? NULL:
        cdef Py_buffer view
        if array is None:
            return NULL
        array = np.ascontiguousarray(array)
        PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
        PyBuffer_Release(&view)
        self.arrays.append(array)
        return view.buf
