"""A delay that depends on the time, for Python."""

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
    """A delay for each time of leaving, from (time, delay) points: straight in between, level beyond, and rounded up.

    Leaving later must never mean arriving sooner. A curve never changes, and any number of constraints may share one.
    """

    cdef object rows  # the times, and then the delays or speeds

    def __init__(self, points):
        if self.rows is not None:
            raise TypeError("a curve never changes")
        self.hold(_arguments.curve_rows(points, "delay"), NONE)

    cdef int hold(self, rows, int64_t length) except -1:
        self.rows = rows
        self.curve = native.Curve(ints(rows), ints(rows) + <Py_ssize_t>rows.shape[1], rows.shape[1], length, 0, 0)
        return 0

    @staticmethod
    def from_speeds(speeds, length):
        """The time to drive `length` at each (time, speed) from that time on. The first speed holds before it too."""
        cdef Curve own = Curve.__new__(Curve)
        if (ticks := _arguments.time(length, "the length")) < 0:
            raise ValueError(f"the length must not be negative, as {length} is")
        own.hold(_arguments.curve_rows(speeds, "speed"), ticks)
        return own

    def between(self, before=0, after=0):
        """The same with a fixed delay ahead of it, such as a service, and one behind. It shares the points."""
        cdef Curve own = Curve.__new__(Curve)
        own.rows, own.curve = self.rows, self.curve
        own.curve.before = as_time(self.curve.before + as_time(before))
        own.curve.after = as_time(self.curve.after + as_time(after))
        as_time(own.curve.before + own.curve.after)
        return own

    def __call__(self, time):
        cdef Time leaves = as_time(time)
        return native.arrival(&self.curve, leaves) - leaves

    def departure(self, arrival):
        """The latest time to leave that arrives by then."""
        return native.departure(&self.curve, as_time(arrival))

    cdef tuple parts(self):
        points = () if self.rows is None else tuple(map(tuple, self.rows.T.tolist()))
        return points, None if self.curve.length == NONE else self.curve.length, self.curve.before, self.curve.after

    def __eq__(self, other):
        return self.parts() == (<Curve>other).parts() if isinstance(other, Curve) else NotImplemented

    def __hash__(self):
        return hash(self.parts())

    @property
    def _numba_type_(self):
        """For a typed list that is made before Numba has loaded our extension."""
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
    return (Curve(points) if length is None else Curve.from_speeds(points, length)).between(before, after)


cdef Curve copy_curve(const native.Curve* given):
    cdef Curve own = Curve.__new__(Curve)
    own.hold(np.empty((2, given.count), np.int64), given.length)
    memcpy(<void*>own.curve.times, given.times, given.count * sizeof(Time))
    memcpy(<void*>own.curve.values, given.values, given.count * sizeof(int64_t))
    own.curve.before, own.curve.after = given.before, given.after
    return own


cdef inline native.Curve as_curve(value) except *:
    """Of a curve or a fixed delay."""
    return (<Curve>value).curve if type(value) is Curve else native.Curve(NULL, NULL, 0, NONE, as_time(value), 0)


cdef inline bint has_curve(before, after) noexcept:
    return type(before) is Curve or type(after) is Curve


cdef bint lists_curve(values) except -1:
    if type(values) in (list, tuple) or (type(values) is ndarray and values.dtype.hasobject):
        return Curve in map(type, values)
    return type(values) is Curve


cdef object row_of(const Net* net, Handle handle):
    """(a, b, w) or (p, q, curve), or None."""
    cdef Difference row = Difference(0, 0, 0)
    cdef native.Curve curve
    if native.constraint(net, handle, &row) != OK:
        return None
    native.delay(net, handle, &curve)
    return row.a, row.b, copy_curve(&curve) if curve.count else row.w


cdef dict curves_of(const Net* net):
    """By handle."""
    cdef Index slot
    return {
        net.graph.constraints[slot].handle: copy_curve(&net.graph.curves[slot])
        for slot in range(net.graph.slots if net.graph.live_curves else 0)
        if net.graph.constraints[slot].handle != NONE and is_curved(delay_of(&net.graph, slot))
    }


cdef dict still_needed(const Net* net, dict owners):
    """Those whose points the network has, or a rollback may bring back."""
    cdef Py_ssize_t k
    needed = {<size_t>net.graph.curves[k].times for k in range(net.graph.slots if net.graph.curves != NULL else 0)}
    needed.update([<size_t>net.trail.curves[k].times for k in range(net.trail.curve_count)])
    return {address: rows for address, rows in owners.items() if address in needed}
