"""Scans the JSON of a network straight into arrays, as the fast path of `network_file.parse`.

It accepts only valid files in the usual layout, such as with lower-case keys, plain integers and ids in order. It
leaves every other file, and every error message, to the general reader in Python. The format calls a point a
*variable*, with an id that counts from 1. The constraint "a b w" means t[a] - t[b] <= w.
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

cdef struct Numbers:  # A `Numbers` is a growable array of integers.
    int64_t* items
    Py_ssize_t count
    Py_ssize_t capacity


cdef inline bint append(Numbers* numbers, int64_t value) noexcept nogil:
    """Appends a value to the array. Returns False if memory runs out."""
    if not reserve(&numbers.items, &numbers.capacity, numbers.count + 1, sizeof(int64_t)):
        return False
    numbers.items[numbers.count] = value
    numbers.count += 1
    return True


cdef object as_array(const Numbers* numbers):
    """Returns a copy of the numbers as a NumPy array."""
    if numbers.count == 0:
        return np.empty(0, np.int64)
    view = PyMemoryView_FromMemory(<char*>numbers.items, numbers.count * sizeof(int64_t), PyBUF_READ)
    return np.frombuffer(view, np.int64).copy()


@cython.final
cdef class Scanner:
    """A recursive-descent parser of a network's JSON.

    Each method reads one element at the cursor and moves past it. Unless it says otherwise, it returns whether the
    element was there and valid. The input ends in a zero byte, which nothing matches, so most steps need no check for
    the end.
    """

    cdef const char* cursor  # This is the next byte to read.
    cdef const char* end  # This is the zero byte after the input.
    cdef Numbers offsets, bounds, rows  # These collect the three arrays for `Network.from_arrays`, flattened.

    def __dealloc__(self):
        release(self.offsets.items)
        release(self.bounds.items)
        release(self.rows.items)

    cdef inline const char* skip_space(self) noexcept:
        """Moves the cursor past white space, and returns the cursor."""
        while self.cursor[0] == b" " or self.cursor[0] == b"\n" or self.cursor[0] == b"\r" or self.cursor[0] == b"\t":
            self.cursor += 1
        return self.cursor

    cdef inline bint take(self, char letter) noexcept:
        """Skips white space, and then reads `letter` if it comes next."""
        if self.skip_space()[0] != letter:
            return False
        self.cursor += 1
        return True

    cdef inline bint key(self, const char* quoted) noexcept:
        """Reads the key `quoted`, which includes its quotes, and the colon after it.

        If another key comes next, only white space is skipped. If the colon is missing, the cursor moves to the end, so
        that the whole scan fails.
        """
        cdef Py_ssize_t length = strlen(quoted)
        self.skip_space()
        if self.end - self.cursor < length or memcmp(self.cursor, quoted, length):
            return False
        self.cursor += length
        if self.take(b":"):
            return True
        self.cursor = self.end
        return False

    cdef inline bint digits(self, int64_t* value) noexcept:
        """Reads an integer that starts right at the cursor into `value`. It must lie within the horizon, and have no
        leading zero.
        """
        cdef bint negative = self.cursor[0] == b"-"
        cdef const char* first = self.cursor + negative
        cdef const char* position = first
        cdef uint64_t magnitude = 0
        while b"0" <= position[0] <= b"9":
            magnitude = 10 * magnitude + (position[0] - 48)  # 48 is the code of "0".
            position += 1
        self.cursor = position
        # Up to 19 digits always fit 64 unsigned bits. With more, `magnitude` may have wrapped around.
        if (not 0 < position - first <= 19 or magnitude > <uint64_t>horizon()
                or (first[0] == b"0" and position - first > 1)):
            return False
        value[0] = -<int64_t>magnitude if negative else <int64_t>magnitude
        return True

    cdef inline bint number(self, int64_t* value) noexcept:
        """Skips spaces, and reads an integer into `value`."""
        while self.cursor[0] == b" ":
            self.cursor += 1
        return self.digits(value)

    cdef inline bint domain(self) noexcept:
        """Reads an object {"l": low, "u": high} with low <= high, and appends both numbers to `bounds`."""
        cdef int64_t low = 0, high = 0
        return (self.take(b"{") and self.key(b'"l"') and self.number(&low) and self.take(b",") and self.key(b'"u"')
                and self.number(&high) and self.take(b"}") and low <= high
                and append(&self.bounds, low) and append(&self.bounds, high))

    cdef bint domains(self) noexcept:
        """Reads a list of domains."""
        if not self.take(b"["):
            return False
        if self.take(b"]"):
            return True
        while self.domain():
            if not self.take(b","):
                return self.take(b"]")
        return False

    cdef bint variable(self) noexcept:
        """Reads one variable's object, appends its domains to `bounds`, and appends their end to `offsets`.

        Its id must be the next in order, and its "domain-size", if it has one, must be right.
        """
        # `number` is 0 until the id has been read, and `size` is -1 until the "domain-size" has.
        cdef int64_t number = 0, size = -1, first_bound = self.bounds.count
        cdef bint has_domains = False, is_valid = self.take(b"{")
        while is_valid:
            if number == 0 and self.key(b'"id"'):
                # `offsets` starts with a 0, so its length is the next id.
                is_valid = self.number(&number) and number == self.offsets.count
            elif size < 0 and self.key(b'"domain-size"'):
                is_valid = self.number(&size) and size >= 0
            else:
                is_valid = has_domains = not has_domains and self.key(b'"domains"') and self.domains()
            if is_valid and not self.take(b","):
                return (self.take(b"}") and number and has_domains
                        and (size < 0 or 2 * size == self.bounds.count - first_bound)
                        and append(&self.offsets, self.bounds.count // 2))
        return False

    cdef inline bint constraint(self) noexcept:
        """Reads a string "a b w", and appends it to `rows` with points that count from 0."""
        cdef int64_t a = 0, b = 0, w = 0
        return (self.take(b'"') and self.digits(&a) and self.cursor[0] == b" "
                and self.number(&b) and self.cursor[0] == b" "
                and self.number(&w) and self.cursor[0] == b'"' and self.take(b'"')
                and append(&self.rows, a - 1) and append(&self.rows, b - 1) and append(&self.rows, w))

    cdef bint items(self, bint of_variables) noexcept:
        """Reads a list of variables if `of_variables` is true, and otherwise a list of constraints."""
        if not self.take(b"["):
            return False
        if self.take(b"]"):
            return True
        while self.variable() if of_variables else self.constraint():
            if not self.take(b","):
                return self.take(b"]")
        return False

    cdef object string(self):
        """Reads a JSON string and returns it, or returns None if no valid string comes next."""
        if not self.take(b'"'):
            return None
        cdef const char* first = self.cursor - 1
        while self.cursor < self.end and self.cursor[0] != b'"':
            # A backslash is skipped together with the byte that it escapes.
            self.cursor += 2 if self.cursor[0] == b"\\" and self.cursor + 1 < self.end else 1
        try:
            return json.loads(first[:self.cursor - first].decode()) if self.take(b'"') else None
        except ValueError:
            return None

    cdef object value(self, key):
        """Reads the value of a top-level key. Returns the count or the string, or True for one of the two lists.

        Returns None if the key is unknown or the value is not valid.
        """
        cdef int64_t count = 0
        if key in ("variables", "constraints"):
            return self.items(key == "variables") or None
        if key in ("num-variables", "num-constraints"):
            return count if self.number(&count) else None
        return self.string() if key in ("name", "status", "comment") else None

    cdef bint document(self) except -1:
        """Reads the whole input. It must have both lists, no key twice, and no stated count that is wrong."""
        fields = {}
        cdef bint more = self.take(b"{") and append(&self.offsets, 0)
        while more:
            key = self.string()
            if key in fields or not self.take(b":"):
                return False
            fields[key] = self.value(key)
            if fields[key] is None:
                return False
            more = self.take(b",")
        points, constraints = self.offsets.count - 1, self.rows.count // 3
        return ("variables" in fields and "constraints" in fields and self.take(b"}")
                and self.skip_space() == self.end and fields.get("num-variables", points) == points
                and fields.get("num-constraints", constraints) == constraints)


def scan(bytes data not None):
    """Returns the arrays (offsets, bounds, constraints) for `Network.from_arrays` from a file's bytes.

    Returns None if the scanner does not accept the file, which may still be valid.
    """
    cdef Scanner scanner = Scanner()
    scanner.cursor = data
    scanner.end = scanner.cursor + len(data)
    if not scanner.document():
        return None
    rows = as_array(&scanner.rows).reshape(-1, 3)
    # Every point of a constraint must exist. This is checked last, since the constraints may precede the variables.
    if len(rows) and not 0 <= rows[:, :2].min() <= rows[:, :2].max() < scanner.offsets.count - 1:
        return None
    return as_array(&scanner.offsets), as_array(&scanner.bounds).reshape(-1, 2), rows
