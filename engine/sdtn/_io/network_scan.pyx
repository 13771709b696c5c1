"""The fast way through a network's JSON. It takes only what is plainly right, and leaves the rest, with every error
message, to the reader in Python.
"""

import json

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, strlen

from sdtn._core.compiled cimport release, reserve
from sdtn._core.types cimport horizon

cdef extern from "Python.h":
    object PyMemoryView_FromMemory(char* start, Py_ssize_t size, int flags)
    int PyBUF_READ

cdef struct Numbers:
    int64_t* items
    Py_ssize_t count
    Py_ssize_t capacity


cdef inline bint append(Numbers* numbers, int64_t value) noexcept nogil:
    if not reserve(&numbers.items, &numbers.capacity, numbers.count + 1, sizeof(int64_t)):
        return False
    numbers.items[numbers.count] = value
    numbers.count += 1
    return True


cdef object as_array(const Numbers* numbers):
    if numbers.count == 0:
        return np.empty(0, np.int64)
    view = PyMemoryView_FromMemory(<char*>numbers.items, numbers.count * sizeof(int64_t), PyBUF_READ)
    return np.frombuffer(view, np.int64).copy()


@cython.final
cdef class Scanner:
    """The bytes end in a zero, which nothing matches, so no step needs to know where they end."""

    cdef const char* at
    cdef const char* end
    cdef Numbers offsets, bounds, rows

    def __dealloc__(self):
        release(self.offsets.items)
        release(self.bounds.items)
        release(self.rows.items)

    cdef inline const char* skip_space(self) noexcept:
        while self.at[0] == b" " or self.at[0] == b"\n" or self.at[0] == b"\r" or self.at[0] == b"\t":
            self.at += 1
        return self.at

    cdef inline bint take(self, char letter) noexcept:
        if self.skip_space()[0] != letter:
            return False
        self.at += 1
        return True

    cdef inline bint key(self, const char* quoted) noexcept:
        cdef Py_ssize_t length = strlen(quoted)
        self.skip_space()
        if self.end - self.at < length or memcmp(self.at, quoted, length):
            return False
        self.at += length
        if self.take(b":"):
            return True
        self.at = self.end
        return False

    cdef inline bint digits(self, int64_t* value) noexcept:
        cdef bint negative = self.at[0] == b"-"
        cdef const char* first = self.at + negative
        cdef const char* at = first
        cdef uint64_t size = 0
        while b"0" <= at[0] <= b"9":
            size = 10 * size + (at[0] - 48)
            at += 1
        self.at = at
        if not 0 < at - first <= 19 or size > <uint64_t>horizon() or (first[0] == b"0" and at - first > 1):
            return False
        value[0] = -<int64_t>size if negative else <int64_t>size
        return True

    cdef inline bint number(self, int64_t* value) noexcept:
        while self.at[0] == b" ":
            self.at += 1
        return self.digits(value)

    cdef inline bint domain(self) noexcept:
        cdef int64_t low = 0, high = 0
        return (self.take(b"{") and self.key(b'"l"') and self.number(&low) and self.take(b",") and self.key(b'"u"')
                and self.number(&high) and self.take(b"}") and low <= high
                and append(&self.bounds, low) and append(&self.bounds, high))

    cdef bint domains(self) noexcept:
        if not self.take(b"["):
            return False
        if self.take(b"]"):
            return True
        while self.domain():
            if not self.take(b","):
                return self.take(b"]")
        return False

    cdef bint variable(self) noexcept:
        cdef int64_t number = 0, size = -1, first = self.bounds.count
        cdef bint listed = False, more = self.take(b"{")
        while more:
            if number == 0 and self.key(b'"id"'):
                more = self.number(&number) and number == self.offsets.count
            elif size < 0 and self.key(b'"domain-size"'):
                more = self.number(&size) and size >= 0
            else:
                more = listed = not listed and self.key(b'"domains"') and self.domains()
            if more and not self.take(b","):
                return (self.take(b"}") and number and listed and (size < 0 or 2 * size == self.bounds.count - first)
                        and append(&self.offsets, self.bounds.count // 2))
        return False

    cdef inline bint constraint(self) noexcept:
        cdef int64_t a = 0, b = 0, w = 0
        return (self.take(b'"') and self.digits(&a) and self.at[0] == b" " and self.number(&b) and self.at[0] == b" "
                and self.number(&w) and self.at[0] == b'"' and self.take(b'"')
                and append(&self.rows, a - 1) and append(&self.rows, b - 1) and append(&self.rows, w))

    cdef bint items(self, bint variables) noexcept:
        if not self.take(b"["):
            return False
        if self.take(b"]"):
            return True
        while self.variable() if variables else self.constraint():
            if not self.take(b","):
                return self.take(b"]")
        return False

    cdef object string(self):
        if not self.take(b'"'):
            return None
        cdef const char* first = self.at - 1
        while self.at < self.end and self.at[0] != b'"':
            self.at += 1 + (self.at[0] == b"\\" and self.at + 1 < self.end)
        try:
            return json.loads(first[:self.at - first].decode()) if self.take(b'"') else None
        except ValueError:
            return None

    cdef object value(self, key):
        cdef int64_t count = 0
        if key in ("variables", "constraints"):
            return self.items(key == "variables") or None
        if key in ("num-variables", "num-constraints"):
            return count if self.number(&count) else None
        return self.string() if key in ("name", "status", "comment") else None

    cdef bint document(self) except -1:
        found = {}
        cdef bint more = self.take(b"{") and append(&self.offsets, 0)
        while more:
            key = self.string()
            if key in found or not self.take(b":"):
                return False
            found[key] = self.value(key)
            if found[key] is None:
                return False
            more = self.take(b",")
        points, constraints = self.offsets.count - 1, self.rows.count // 3
        return ("variables" in found and "constraints" in found and self.take(b"}")
                and self.skip_space() == self.end and found.get("num-variables", points) == points
                and found.get("num-constraints", constraints) == constraints)


def scan(bytes data not None):
    """The arguments of `Network.from_arrays`, or None."""
    cdef Scanner scanner = Scanner()
    scanner.at = data
    scanner.end = scanner.at + len(data)
    if not scanner.document():
        return None
    rows = as_array(&scanner.rows).reshape(-1, 3)
    if len(rows) and not 0 <= rows[:, :2].min() <= rows[:, :2].max() < scanner.offsets.count - 1:
        return None
    return as_array(&scanner.offsets), as_array(&scanner.bounds).reshape(-1, 2), rows
