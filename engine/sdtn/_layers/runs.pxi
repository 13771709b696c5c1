"""The distance matrices of many labelings, with each entry stored as runs of labelings that share its value.

Labelings that differ in late choices are neighbours, so runs are long, and an entry that all share is stored once.
Most pairs of points are bound only through time zero, point 0. Such a bound need not be stored: entry (i, j) is the
lesser of its own value and (i, 0) + (0, j), and row and column 0 are always exact.

Entry (i, j) bounds t[i] - t[j] in half ticks: 2k for `<= k`, and 2k - 1 for `< k`. A value never changes once made.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport merge_intervals, release, reserve, resize
from sdtn._core.types cimport Index, Interval, Time

from sdtn._errors import TooLargeError

cdef Time NO_BOUND = <Time>1 << 62
NO_LIMIT = NO_BOUND

cdef enum:
    MOST_RUNS = 1 << 26

cdef packed struct Run:
    Time value
    Index stop  # it ends before this labeling


cdef inline Time chained(Time x, Time y) noexcept nogil:
    return NO_BOUND if x == NO_BOUND or y == NO_BOUND else x + y + (x & y & 1)


def close(matrix):
    """Floyd-Warshall in place. False if the bounds clash."""
    cdef Time* entries = ints(matrix)
    cdef Py_ssize_t size = len(matrix), k, i, j
    cdef Time first
    for k in range(size + 1):
        PyErr_CheckSignals()
        for i in range(size):
            if entries[i * size + i] < 0:
                return False
        for i in range(size if k < size else 0):
            first = entries[i * size + k]
            for j in range(size if first != NO_BOUND else 0):
                entries[i * size + j] = min(entries[i * size + j], chained(first, entries[k * size + j]))
    return True


@cython.final
cdef class Runs:
    cdef readonly Index size  # points
    cdef readonly Index count  # labelings
    cdef Index* first  # by entry, and one more
    cdef Py_ssize_t entries
    cdef Run* runs
    cdef Py_ssize_t used, capacity

    def __cinit__(self, Index size, Index count, Py_ssize_t entries):
        """Empty, to be filled entry by entry."""
        self.size, self.count = size, count
        if not resize(&self.first, entries + 1, sizeof(Index)):
            raise MemoryError
        self.first[0] = 0

    def __dealloc__(self):
        release(self.first)
        release(self.runs)

    cdef inline int append(self, Time value, Index stop) except -1:
        """Adds to the entry being filled, which ends with the last labeling."""
        if self.used > self.first[self.entries] and self.runs[self.used - 1].value == value:
            self.runs[self.used - 1].stop = stop
        else:
            if self.used == MOST_RUNS:
                raise TooLargeError("the labelings share too little to fit in 800 MB")
            if not reserve(&self.runs, &self.capacity, self.used + 1, sizeof(Run)):
                raise MemoryError
            self.runs[self.used] = Run(value, stop)
            self.used += 1
        if stop == self.count:
            self.entries += 1
            self.first[self.entries] = self.used
        return 0

    cdef inline const Run* at(self, Py_ssize_t entry) noexcept:
        return self.runs + self.first[entry]

    cdef inline int append_shorter(self, const Run* old, const Run* x, const Run* y) except -1:
        """Adds the entry min(old, x + y)."""
        cdef Index stop = 0
        while stop < self.count:
            stop = min(old.stop, x.stop, y.stop)
            self.append(min(old.value, chained(x.value, y.value)), stop)
            old, x, y = old + (old.stop == stop), x + (x.stop == stop), y + (y.stop == stop)
        return 0

    cdef inline int append_copy(self, const Run* run) except -1:
        while run.stop < self.count:
            self.append(run.value, run.stop)
            run += 1
        return self.append(run.value, run.stop)

    cdef inline int append_own(self, const Run* old, const Run* x, const Run* y, const Run* up,
                               const Run* down) except -1:
        """Adds the entry min(old, x + y), where that says more than up + down."""
        cdef Index stop = 0
        cdef Time value
        while stop < self.count:
            stop, value = min(old.stop, x.stop, y.stop, up.stop, down.stop), min(old.value, chained(x.value, y.value))
            self.append(value if value < chained(up.value, down.value) else NO_BOUND, stop)
            old, x, y = old + (old.stop == stop), x + (x.stop == stop), y + (y.stop == stop)
            up, down = up + (up.stop == stop), down + (down.stop == stop)
        return 0

    cdef inline bint is_void(self, Py_ssize_t entry) noexcept:
        return self.at(entry).stop == self.count and self.at(entry).value == NO_BOUND

    cdef Runs exact(self, Index i, Index j):
        """One entry, with what holds through time zero."""
        cdef Runs made = Runs(0, self.count, 1)
        made.append_shorter(self.at(i * self.size + j), self.at(i * self.size), self.at(j))
        return made

    @staticmethod
    def of(values, Index size, Index count):
        """From the values of each entry in turn, one for each labeling."""
        cdef const Time* items = ints(values)
        cdef Py_ssize_t k, total = values.size
        cdef Runs made = Runs(size, count, total // count)
        for k in range(total):
            made.append(items[k], k % count + 1)
        return made

    @property
    def nbytes(self):
        return (self.entries + 1) * sizeof(Index) + self.used * sizeof(Run)

    def entry(self, Index i, Index j):
        """By labeling."""
        found = np.empty(self.count, np.int64)
        cdef Time* values = ints(found)
        cdef Runs own = self.exact(i, j)
        cdef const Run* run = own.runs
        cdef Index labeling
        for labeling in range(self.count):
            run += run.stop == labeling
            values[labeling] = run.value
        return found

    def differences(self, Index i, Index j):
        """All that t[i] - t[j] can be, as merged intervals of half ticks."""
        cdef Runs highs = self.exact(i, j), lows = self.exact(j, i)
        cdef const Run* high = highs.runs
        cdef const Run* low = lows.runs
        cdef bytearray room = bytearray((highs.used + lows.used) * sizeof(Interval))
        cdef Interval* items = <Interval*><char*>room
        cdef Index stop = 0, count = 0, k
        while stop < self.count:
            if count and -low.value <= items[count - 1].high and high.value >= items[count - 1].low:
                items[count - 1].low = min(items[count - 1].low, -low.value)
                items[count - 1].high = max(items[count - 1].high, high.value)
            else:
                items[count], count = Interval(-low.value, high.value), count + 1
            stop = min(low.stop, high.stop)
            low, high = low + (low.stop == stop), high + (high.stop == stop)
        return [(items[k].low, items[k].high) for k in range(merge_intervals(items, count))]

    def select(self, parents):
        """Labeling k of the result is a copy of parents[k]. They must not descend, and there must be one."""
        copies = np.searchsorted(parents, np.arange(self.count + 1))
        cdef const int64_t* stops = ints(copies)
        cdef Runs made = Runs(self.size, len(parents), self.entries)
        cdef Py_ssize_t entry, k
        cdef Index reached
        for entry in range(self.entries):
            reached = 0
            for k in range(self.first[entry], self.first[entry + 1]):
                if stops[self.runs[k].stop] > reached:
                    reached = stops[self.runs[k].stop]
                    made.append(self.runs[k].value, reached)
        return made

    def tighten(self, Index a, targets, bounds):
        """With t[a] - t[b] within bounds[labeling], for every b among the targets. Each labeling must allow that."""
        cdef Run nothing = Run(NO_BOUND, self.count), zero = Run(0, self.count)
        cdef Runs step = Runs.of(bounds, 0, self.count), into = Runs(0, self.count, self.size), before
        cdef Runs onward = Runs(0, self.count, self.size)
        cdef Index i, j, b
        for i in range(self.size):
            into.append_shorter(&nothing, self.at(i * self.size + a), step.runs)
            onward.append(NO_BOUND, self.count)
        for b in targets:
            before, onward = onward, Runs(0, self.count, self.size)
            for j in range(self.size):
                onward.append_shorter(before.at(j), self.at(b * self.size + j), &zero)
        return self.through(into, onward, a != 0 and 0 not in targets)

    cdef Runs through(self, Runs into, Runs onward, bint inner):
        """With each entry (i, j) at most into[i] + onward[j]. Unless `inner`, all those paths pass time zero."""
        cdef Runs ups = Runs(0, self.count, self.size), downs = Runs(0, self.count, self.size)
        cdef Runs made = Runs(self.size, self.count, self.entries)
        cdef Index i, j
        for i in range(self.size):
            ups.append_shorter(self.at(i * self.size), into.at(i), onward.at(0))
            downs.append_shorter(self.at(i), into.at(0), onward.at(i))
        for i in range(self.size):
            PyErr_CheckSignals()
            for j in range(self.size):
                if i == 0 or j == 0:
                    made.append_copy(ups.at(i) if j == 0 else downs.at(j))
                elif i == j or not inner or into.is_void(i) or onward.is_void(j):
                    made.append_copy(self.at(i * self.size + j))
                else:
                    made.append_own(self.at(i * self.size + j), into.at(i), onward.at(j), ups.at(i), downs.at(j))
        return made

    def scaled(self, Time factor):
        cdef Runs made = Runs(self.size, self.count, self.entries)
        cdef Py_ssize_t k
        cdef Time value
        for k in range(self.used):
            value = self.runs[k].value
            made.append(value if value == NO_BOUND else (value + (value & 1)) * factor - (value & 1), self.runs[k].stop)
        return made
