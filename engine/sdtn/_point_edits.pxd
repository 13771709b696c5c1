# Edits of points and their domains. As with constraints, nothing changes until the edit is sure to succeed.

from libc.stdint cimport int64_t

from sdtn._net cimport Net
from sdtn._types cimport Index, Interval, Time

cdef Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil
cdef int remove_point(Net* net, int64_t point) noexcept nogil
cdef int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil
cdef int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil
cdef int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil
