"""What Python may ask the builder about single legs."""

import numpy as np

import sdtn

from cpython.bytes cimport PyBytes_FromStringAndSize

from sdtn cimport native
from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind, Leg, Windows
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._builder.windows cimport shifted_window
from sdtn_vrp._rules.setups.route cimport service_by
from sdtn_vrp._rules.transfers.route cimport are_one_stop


cdef object as_python_delay(native.Curve curve):
    """Returns an sdtn.Curve, or a number if the delay is constant."""
    mark_cold()
    if curve.count == 0:
        return curve.before + curve.after
    times = PyBytes_FromStringAndSize(<const char*>curve.times, curve.count * sizeof(Time))
    values = PyBytes_FromStringAndSize(<const char*>curve.values, curve.count * sizeof(Time))
    points = np.frombuffer(times + values, np.int64).reshape(2, -1).T
    road = sdtn.Curve(points) if curve.length == NONE else sdtn.Curve.from_speeds(points, curve.length)
    return road.between(curve.before, curve.after)


cdef class RouteBuilder(Layout):
    """compiled.pyi says what each method answers."""

    cdef Leg leg(self, kind, origin, target) except *:
        return leg_between(&self.model, self.read_kind(kind), self.read_stop(origin), self.read_stop(target))

    def legs(self, kind, list stops):
        mark_cold()
        cdef Leg leg
        legs = []
        for origin, target in zip([None] + stops, stops + [None]):
            leg = self.leg(kind, origin, target)
            legs.append((leg.distance, leg.travel, self.service(kind, origin), leg.setup, leg.delay))
        return legs

    def delay(self, kind, origin, target, travel=None):
        mark_cold()
        cdef Leg leg = self.leg(kind, origin, target)
        return leg.delay if travel is None or leg.is_fixed else leg.delay - leg.travel + travel

    def curve(self, kind, origin, target):
        mark_cold()
        return as_python_delay(curve_between(&self.model, self.read_kind(kind), self.read_stop(origin),
                                             self.read_stop(target)))

    def road(self, kind, origin, target):
        mark_cold()
        return as_python_delay(road_between(&self.model, self.read_kind(kind), self.read_stop(origin),
                                            self.read_stop(target)))

    def service(self, kind, stop):
        mark_cold()
        return 0 if stop is None else service_by(&self.model, self.read_kind(kind), self.read_stop(stop))

    def stay(self, kind, stop):
        mark_cold()
        return stay_at(&self.model, self.read_kind(kind), self.read_stop(stop))

    def setup(self, kind, origin, target):
        mark_cold()
        return self.leg(kind, origin, target).setup

    def windows(self, kind, origin, visit):
        mark_cold()
        cdef Windows windows = self.model.stops[self.read_stop(visit)].setup_windows
        cdef Time setup = self.leg(kind, origin, visit).setup
        cdef Interval window
        shifted = []
        for window in windows.items[:windows.count]:
            window = shifted_window(window, setup)
            shifted.append((window.low, window.high))
        return shifted or self.ticks.windows[visit]

    def are_one_stop(self, kind, first, second):
        mark_cold()
        return are_one_stop(&self.model, self.read_stop(first), self.read_stop(second),
                            self.read_kind(kind).travel.first_point)

    def distance(self, kind, Index here, Index there):
        mark_cold()
        return distance(self.read_kind(kind).travel, here, there)

    def duration(self, kind, Index here, Index there):
        mark_cold()
        cdef const Travel* travel = self.read_kind(kind).travel
        return duration(travel, here, there, distance(travel, here, there))

    def drive(self, kind, origin, target, Time since, pauses=()):
        mark_cold()
        cdef const Kind* vehicle = self.read_kind(kind)
        cdef native.Curve road = road_between(&self.model, vehicle, self.read_stop(origin), self.read_stop(target))
        cdef Interval drive = drive_from(&road, since + self.service(kind, origin)), pause
        for pause.low, pause.high in sorted(pauses):
            drive = put_off_drive(&road, drive, pause)
        return drive.low, drive.high
