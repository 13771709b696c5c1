"""Defines `sdtn.Curve`, a delay that depends on the time, and converts between it and the C struct `native.Curve`.

The struct only points to its times and values. A NumPy array owns them, and must outlive every use of the struct.
"""

import importlib
import sys

import numpy as np

cimport cython
from libc.string cimport memcpy

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport CurveHolder
from sdtn._core.types cimport NONE, OK, Time

from sdtn import _arguments


@cython.final
cdef class Curve(CurveHolder):
    """A delay that depends on the time of leaving, such as a drive through traffic.

    `points` lists (time, delay) pairs with rising times. The delay is linear between two points, constant before the
    first and after the last, and rounded up to whole ticks. Leaving later must never mean arriving sooner.
    `curve(time)` returns the delay for leaving at `time`.

    A curve is immutable, and any number of constraints may share one.
    """

    cdef object rows  # This int64 array has the times in row 0, and the delays or speeds in row 1.

    def __init__(self, points):
        if self.rows is not None:
            raise TypeError("a curve never changes")
        self.set_rows(_arguments.curve_rows(points, "delay"), NONE)

    cdef int set_rows(self, rows, int64_t length) except -1:
        """Keeps the array `rows` and points the C struct at it. `length` is the length to drive if the second row holds
        speeds, or NONE if it holds delays.
        """
        self.rows = rows
        self.curve = native.Curve(times=ints(rows), values=ints(rows) + <Py_ssize_t>rows.shape[1], count=rows.shape[1],
                                  length=length, before=0, after=0)
        return 0

    @staticmethod
    def from_speeds(speeds, length):
        """Returns the curve of the time that it takes to drive `length` at speeds that change over time.

        `speeds` lists (time, speed) pairs with rising times. Each speed holds from its time until the next, and the
        first one also holds before its time. A speed is a whole number above 0, in units of length per tick.
        """
        cdef Curve curve = Curve.__new__(Curve)
        if (whole_length := _arguments.time(length, "the length")) < 0:
            raise ValueError(f"the length must not be negative, as {length} is")
        curve.set_rows(_arguments.curve_rows(speeds, "speed"), whole_length)
        return curve

    def between(self, before=0, after=0):
        """Returns a new curve with the fixed delay `before` ahead of this one, and the fixed delay `after` behind it.

        Its delay at time t is before + curve(t + before) + after, so `before` can be a service that precedes a drive.
        The two curves share their points.
        """
        cdef Curve extended = Curve.__new__(Curve)
        extended.rows, extended.curve = self.rows, self.curve
        extended.curve.before = as_time(self.curve.before + as_time(before))
        extended.curve.after = as_time(self.curve.after + as_time(after))
        as_time(extended.curve.before + extended.curve.after)  # This raises if the sum is out of range.
        return extended

    def __call__(self, time):
        cdef Time start = as_time(time)
        return native.arrival(&self.curve, start) - start

    def departure(self, arrival):
        """Returns the latest time of leaving that arrives no later than `arrival`."""
        return native.departure(&self.curve, as_time(arrival))

    cdef tuple parts(self):
        """Returns (points, length, before, after), which define the curve. `length` is None unless it has speeds."""
        points = () if self.rows is None else tuple(map(tuple, self.rows.T.tolist()))
        return points, None if self.curve.length == NONE else self.curve.length, self.curve.before, self.curve.after

    def __eq__(self, other):
        return self.parts() == (<Curve>other).parts() if isinstance(other, Curve) else NotImplemented

    def __hash__(self):
        return hash(self.parts())

    @property
    def _numba_type_(self):
        """The Numba type of a curve, for a typed list that is made before Numba has loaded our extension. The attribute
        is missing until Numba is imported.
        """
        if "numba" not in sys.modules:
            raise AttributeError("_numba_type_")
        return importlib.import_module("sdtn._numba.bridge").CURVE

    def __reduce__(self):
        return _stored_curve, self.parts()

    def __repr__(self):
        points, length, before, after = self.parts()
        text = f"sdtn.Curve({list(points)})" if length is None else f"sdtn.Curve.from_speeds({list(points)}, {length})"
        return f"{text}.between({before}, {after})" if before or after else text


def _stored_curve(points, length, before, after):
    """Rebuilds a pickled curve from the values that `Curve.parts` returned. Pickles refer to this function by name."""
    return (Curve(points) if length is None else Curve.from_speeds(points, length)).between(before, after)


cdef Curve copy_curve(const native.Curve* source):
    """Returns a `Curve` that has its own copy of the struct's times and values."""
    cdef Curve curve = Curve.__new__(Curve)
    curve.set_rows(np.empty((2, source.count), np.int64), source.length)
    memcpy(<void*>curve.curve.times, source.times, source.count * sizeof(Time))
    memcpy(<void*>curve.curve.values, source.values, source.count * sizeof(int64_t))
    curve.curve.before, curve.curve.after = source.before, source.after
    return curve


cdef inline native.Curve as_curve(value) except *:
    """Converts a `Curve` or a fixed delay to the C struct. A fixed delay has no points, and is stored in `before`."""
    return ((<Curve>value).curve if type(value) is Curve
            else native.Curve(times=NULL, values=NULL, count=0, length=NONE, before=as_time(value), after=0))


cdef inline bint has_curve(before, after) noexcept:
    return type(before) is Curve or type(after) is Curve


cdef bint contains_curve(values) except -1:
    """Returns whether `values` is a `Curve`, or is a list, tuple or object array that contains one."""
    if type(values) in (list, tuple) or (type(values) is ndarray and values.dtype.hasobject):
        return Curve in map(type, values)
    return type(values) is Curve


cdef object row_of(const Net* net, Handle handle):
    """Returns a constraint as (a, b, w), or as (p, q, curve) if it has a curve. Returns None for an unknown handle."""
    cdef Difference row = Difference(a=0, b=0, w=0)
    cdef native.Curve curve
    if native.constraint(net, handle, &row) != OK:
        return None
    native.delay(net, handle, &curve)
    return row.a, row.b, copy_curve(&curve) if curve.count else row.w


cdef dict curves_of(const Net* net):
    """Returns {handle: curve} for the constraints that have a curve. The curves are copies."""
    cdef Index slot
    if not net.graph.live_curves:
        return {}
    return {
        net.graph.constraints[slot].handle: copy_curve(&net.graph.curves[slot])
        for slot in range(net.graph.slots)
        if net.graph.constraints[slot].handle != NONE and is_curved(delay_of(&net.graph, slot))
    }


cdef dict curve_arrays_in_use(const Net* net, dict arrays):
    """Returns the entries of `arrays` that the network's curves point to, or that a rollback may bring back into use.

    `arrays` maps the address of a curve's times to the array that holds them.
    """
    cdef Py_ssize_t k
    needed = set()
    if net.graph.curves != NULL:
        needed = {<size_t>net.graph.curves[k].times for k in range(net.graph.slots)}
    # The trail holds the curves that edits in open frames have overwritten.
    needed.update([<size_t>net.trail.curves[k].times for k in range(net.trail.curve_count)])
    return {address: rows for address, rows in arrays.items() if address in needed}
