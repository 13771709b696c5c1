"""Stores the distance matrices of all labelings of a minimal network, with run-length encoding.

A *labeling* is a consistent choice of one alternative from each clause. Entry (i, j) bounds t[i] - t[j] in half ticks:
2k for `<= k`, and 2k - 1 for `< k`. Each entry is stored as *runs* of consecutive labelings that share its value.
Labelings that differ in late choices are neighbours, so runs are long, and an entry that all share is stored once.

Most pairs of points constrain each other only through time zero, which is point 0. Such a bound need not be stored: the
true entry (i, j) is the lesser of its stored value and (i, 0) + (0, j), and row 0 and column 0 are always exact.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport merge_intervals, release, reserve, resize
from sdtn._core.types cimport Index, Interval, Time

from sdtn._errors import TooLargeError

cdef Time NO_BOUND = <Time>1 << 62  # This value of an entry stands for infinity.
NO_LIMIT = NO_BOUND  # Python code sees the same value under this name.

cdef enum:
    MOST_RUNS = 1 << 26  # This many runs of 12 bytes take about 800 MB.

cdef packed struct Run:
    Time value
    Index stop  # The run ends just before this labeling, and starts where the entry's previous run stops.


cdef inline Time chained(Time x, Time y) noexcept nogil:
    """Returns the sum of two bounds in half ticks. It is strict if either is strict, and NO_BOUND if either is."""
    # A strict bound is odd. Two of them would lose two half ticks, so the last term gives one back.
    return NO_BOUND if x == NO_BOUND or y == NO_BOUND else x + y + (x & y & 1)


def close(matrix):
    """Turns a square matrix of bounds in half ticks into shortest distances in place, by Floyd-Warshall.

    Returns False if the bounds are inconsistent.
    """
    cdef Time* entries = ints(matrix)
    cdef Py_ssize_t size = len(matrix), k, i, j
    cdef Time i_to_k
    for k in range(size + 1):
        PyErr_CheckSignals()
        for i in range(size):
            if entries[i * size + i] < 0:
                return False
        if k == size:  # The last pass only checks the diagonal.
            break
        for i in range(size):
            i_to_k = entries[i * size + k]
            if i_to_k == NO_BOUND:
                continue
            for j in range(size):
                entries[i * size + j] = min(entries[i * size + j], chained(i_to_k, entries[k * size + j]))
    return True


@cython.final
cdef class Runs:
    """A `Runs` holds a list of entries, each with one value for every labeling.

    In a matrix, entry (i, j) has the index i * size + j. The list is filled entry by entry, and never changes
    afterwards: every update returns a new `Runs`. Arguments of the type `Run*` point to the first run of an entry. The
    loops that merge entries advance those pointers without branches, by adding the result of a comparison.
    """
    cdef readonly Index size  # Counts the points. It is 0 if the entries are a plain list and not a matrix.
    cdef readonly Index count  # Counts the labelings.
    cdef Index* first  # The runs of entry e are those from first[e] up to, but excluding, first[e + 1].
    cdef Py_ssize_t entries  # Counts the entries that are complete.
    cdef Run* runs
    cdef Py_ssize_t used, capacity  # These count the runs that are stored, and the runs for which there is room.

    def __cinit__(self, Index size, Index count, Py_ssize_t entries):
        """Makes an empty list with room for `entries` entries, which the `append` methods then fill in order.

        `size` is the number of points, or 0 for a plain list, and `count` is the number of labelings.
        """
        self.size, self.count = size, count
        if not resize(&self.first, entries + 1, sizeof(Index)):
            raise MemoryError
        self.first[0] = 0

    def __dealloc__(self):
        release(self.first)
        release(self.runs)

    cdef inline int append(self, Time value, Index stop) except -1:
        """Extends the current entry with `value` up to, but excluding, labeling `stop`.

        The entry is complete once `stop` equals `count`. Raises TooLargeError if that needs more than MOST_RUNS runs.
        """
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
        """Returns the first run of the entry with this index."""
        return self.runs + self.first[entry]

    cdef inline int append_shorter(self, const Run* old, const Run* x, const Run* y) except -1:
        """Appends an entry whose value in each labeling is min(old, x + y)."""
        cdef Index stop = 0
        while stop < self.count:
            stop = min(old.stop, x.stop, y.stop)
            self.append(min(old.value, chained(x.value, y.value)), stop)
            old, x, y = old + (old.stop == stop), x + (x.stop == stop), y + (y.stop == stop)
        return 0

    cdef inline int append_copy(self, const Run* run) except -1:
        """Appends a copy of the entry that starts at `run`."""
        while run.stop < self.count:
            self.append(run.value, run.stop)
            run += 1
        return self.append(run.value, run.stop)

    cdef inline int append_unless_implied(self, const Run* old, const Run* x, const Run* y, const Run* up,
                                          const Run* down) except -1:
        """Appends an entry whose value is min(old, x + y) in the labelings where that is less than up + down.

        In the other labelings the value is NO_BOUND, since the path through time zero, up + down, already implies it.
        """
        cdef Index stop = 0
        cdef Time value
        while stop < self.count:
            stop, value = min(old.stop, x.stop, y.stop, up.stop, down.stop), min(old.value, chained(x.value, y.value))
            self.append(value if value < chained(up.value, down.value) else NO_BOUND, stop)
            old, x, y = old + (old.stop == stop), x + (x.stop == stop), y + (y.stop == stop)
            up, down = up + (up.stop == stop), down + (down.stop == stop)
        return 0

    cdef inline bint is_unbounded(self, Py_ssize_t entry) noexcept:
        """Returns whether the stored value of the entry is NO_BOUND in every labeling."""
        return self.at(entry).stop == self.count and self.at(entry).value == NO_BOUND

    cdef Runs exact(self, Index i, Index j):
        """Returns a `Runs` whose only entry is the true entry (i, j), which includes the path through time zero."""
        cdef Runs result = Runs(0, self.count, 1)
        result.append_shorter(self.at(i * self.size + j), self.at(i * self.size), self.at(j))
        return result

    @staticmethod
    def of(values, Index size, Index count):
        """Returns a `Runs` for an array that lists the entries in order, each as `count` values, one per labeling."""
        cdef const Time* items = ints(values)
        cdef Py_ssize_t k, total = values.size
        cdef Runs result = Runs(size, count, total // count)
        for k in range(total):
            result.append(items[k], k % count + 1)
        return result

    @property
    def nbytes(self):
        """Returns the number of bytes that the runs and their index take, without spare capacity."""
        return (self.entries + 1) * sizeof(Index) + self.used * sizeof(Run)

    def entry(self, Index i, Index j):
        """Returns an array with each labeling's upper bound on t[i] - t[j] in half ticks, or NO_LIMIT for none."""
        result = np.empty(self.count, np.int64)
        cdef Time* values = ints(result)
        cdef Runs exact_entry = self.exact(i, j)
        cdef const Run* run = exact_entry.runs
        cdef Index labeling
        for labeling in range(self.count):
            run += run.stop == labeling
            values[labeling] = run.value
        return result

    def differences(self, Index i, Index j):
        """Returns all values that t[i] - t[j] has in any labeling, as merged pairs (low, high) in half ticks.

        An odd end is open. An end without a bound is -NO_LIMIT or NO_LIMIT.
        """
        cdef Runs highs = self.exact(i, j), lows = self.exact(j, i)
        cdef const Run* high = highs.runs
        cdef const Run* low = lows.runs
        cdef bytearray storage = bytearray((highs.used + lows.used) * sizeof(Interval))
        cdef Interval* intervals = <Interval*><char*>storage
        cdef Index stop = 0, count = 0, k
        while stop < self.count:
            if count and -low.value <= intervals[count - 1].high and high.value >= intervals[count - 1].low:
                intervals[count - 1].low = min(intervals[count - 1].low, -low.value)
                intervals[count - 1].high = max(intervals[count - 1].high, high.value)
            else:
                intervals[count], count = Interval(-low.value, high.value), count + 1
            stop = min(low.stop, high.stop)
            low, high = low + (low.stop == stop), high + (high.stop == stop)
        return [(intervals[k].low, intervals[k].high) for k in range(merge_intervals(intervals, count))]

    def select(self, parents):
        """Returns a `Runs` in which labeling k is a copy of labeling parents[k].

        `parents` must be sorted and not empty, and may repeat a labeling.
        """
        # Item k is the number of new labelings whose parent is below k, which turns an old `stop` into a new one.
        copies_before = np.searchsorted(parents, np.arange(self.count + 1))
        cdef const int64_t* new_stops = ints(copies_before)
        cdef Runs result = Runs(self.size, len(parents), self.entries)
        cdef Py_ssize_t entry, k
        cdef Index last_stop
        for entry in range(self.entries):
            last_stop = 0
            for k in range(self.first[entry], self.first[entry + 1]):
                if new_stops[self.runs[k].stop] > last_stop:
                    last_stop = new_stops[self.runs[k].stop]
                    result.append(self.runs[k].value, last_stop)
        return result

    def tighten(self, Index a, targets, bounds):
        """Returns the distances after adding t[a] - t[b] <= bounds[labeling] for every point b in `targets`.

        `bounds` is in half ticks, and NO_LIMIT leaves a labeling as it is. Every labeling must stay consistent.
        """
        cdef Run unbounded = Run(NO_BOUND, self.count), zero = Run(0, self.count)
        cdef Runs new_bound = Runs.of(bounds, 0, self.count), into = Runs(0, self.count, self.size), previous
        cdef Runs onward = Runs(0, self.count, self.size)
        cdef Index i, j, b
        # into[i] becomes (i, a) plus the new bound, and onward[j] becomes the least (b, j) over the targets b.
        for i in range(self.size):
            into.append_shorter(&unbounded, self.at(i * self.size + a), new_bound.runs)
            onward.append(NO_BOUND, self.count)
        for b in targets:
            previous, onward = onward, Runs(0, self.count, self.size)
            for j in range(self.size):
                onward.append_shorter(previous.at(j), self.at(b * self.size + j), &zero)
        return self.through(into, onward, a != 0 and 0 not in targets)

    cdef Runs through(self, Runs into, Runs onward, bint avoids_zero):
        """Returns a copy in which each entry (i, j) is lowered to into[i] + onward[j] where that is less.

        `into` and `onward` are plain lists with an entry for each point. `avoids_zero` is false if the new bounds
        between them start or end at time zero. Every new path then passes through time zero, so only row 0 and column 0
        need to change.
        """
        cdef Runs column_zero = Runs(0, self.count, self.size), row_zero = Runs(0, self.count, self.size)
        cdef Runs result = Runs(self.size, self.count, self.entries)
        cdef Index i, j
        for i in range(self.size):
            column_zero.append_shorter(self.at(i * self.size), into.at(i), onward.at(0))
            row_zero.append_shorter(self.at(i), into.at(0), onward.at(i))
        for i in range(self.size):
            PyErr_CheckSignals()
            for j in range(self.size):
                if i == 0 or j == 0:
                    result.append_copy(column_zero.at(i) if j == 0 else row_zero.at(j))
                elif i == j or not avoids_zero or into.is_unbounded(i) or onward.is_unbounded(j):
                    result.append_copy(self.at(i * self.size + j))
                else:
                    result.append_unless_implied(self.at(i * self.size + j), into.at(i), onward.at(j),
                                                 column_zero.at(i), row_zero.at(j))
        return result

    def scaled(self, Time factor):
        """Returns a copy in which each tick has become `factor` ticks. Strict bounds stay strict."""
        cdef Runs result = Runs(self.size, self.count, self.entries)
        cdef Py_ssize_t k
        cdef Time value
        for k in range(self.used):
            value = self.runs[k].value
            if value != NO_BOUND:
                # A strict bound gets its half tick back, is scaled, and then loses one of the new half ticks.
                value = (value + (value & 1)) * factor - (value & 1)
            result.append(value, self.runs[k].stop)
        return result
