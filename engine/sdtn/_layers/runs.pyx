"""The distance matrices of many labelings, with each entry stored as runs of labelings that share its value.

Labelings that differ in late choices are neighbours, so runs are long, and an entry that all share is stored once.
Entry (i, j) bounds t[i] - t[j] in half ticks: 2k for `<= k`, and 2k - 1 for `< k`. A value never changes once made.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from sdtn._arrays cimport ints
from sdtn._domains cimport merge_intervals
from sdtn._memory cimport release, reserve, resize
from sdtn._types cimport Index, Interval, Time

from sdtn._errors import TooLargeError

cdef Time NO_BOUND = <Time>1 << 62
UNBOUNDED = NO_BOUND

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
        cdef const Run* run = self.at(i * self.size + j)
        cdef Index labeling
        for labeling in range(self.count):
            run += run.stop == labeling
            values[labeling] = run.value
        return found

    def differences(self, Index i, Index j):
        """All that t[i] - t[j] can be, as merged intervals of half ticks."""
        cdef const Run* high = self.at(i * self.size + j)
        cdef const Run* low = self.at(j * self.size + i)
        cdef Py_ssize_t most = (self.at(i * self.size + j + 1) - high) + (self.at(j * self.size + i + 1) - low)
        cdef bytearray room = bytearray(most * sizeof(Interval))
        cdef Interval* items = <Interval*><char*>room
        cdef Index stop = 0, count = 0, k
        while stop < self.count:
            if count and -low.value <= items[count - 1].high and high.value >= items[count - 1].low:
                items[count - 1] = Interval(min(items[count - 1].low, -low.value), max(items[count - 1].high, high.value))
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
        cdef Runs made = Runs(self.size, self.count, self.entries)
        cdef Index i, j, b
        for i in range(self.size):
            into.append_shorter(&nothing, self.at(i * self.size + a), step.runs)
            onward.append(NO_BOUND, self.count)
        for b in targets:
            before, onward = onward, Runs(0, self.count, self.size)
            for j in range(self.size):
                onward.append_shorter(before.at(j), self.at(b * self.size + j), &zero)
        for i in range(self.size):
            PyErr_CheckSignals()
            for j in range(self.size):
                made.append_shorter(self.at(i * self.size + j), into.at(i), onward.at(j))
        return made

    def scaled(self, Time factor):
        cdef Runs made = Runs(self.size, self.count, self.entries)
        cdef Py_ssize_t k
        cdef Time value
        for k in range(self.used):
            value = self.runs[k].value
            made.append(value if value == NO_BOUND else (value + (value & 1)) * factor - (value & 1), self.runs[k].stop)
        return made
