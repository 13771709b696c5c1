"""This file answers Python's questions about single legs. compiled.pyi has the types and further details.

A leg's *delay* is the time from the start of its origin to that of its target, without pauses or waiting.
"""

import numpy as np

import sdtn

from cpython.bytes cimport PyBytes_FromStringAndSize

from sdtn cimport native
from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Interval, Time

from sdtn_vrp._builder.model cimport Kind, Leg, Windows
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._builder.windows cimport shifted_window
from sdtn_vrp._rules.setups.route cimport service_at_origin
from sdtn_vrp._rules.transfers.route cimport are_one_stop


cdef object as_python_delay(native.Curve curve):
    """Returns a copy of the curve as an `sdtn.Curve`, or a number if its delay is constant."""
    mark_cold()
    if curve.count == 0:
        return curve.before + curve.after
    times = PyBytes_FromStringAndSize(<const char*>curve.times, curve.count * sizeof(Time))
    values = PyBytes_FromStringAndSize(<const char*>curve.values, curve.count * sizeof(Time))
    points = np.frombuffer(times + values, np.int64).reshape(2, -1).T
    # A curve without a `length` has delays as its values, and one with a length has speeds.
    road = sdtn.Curve(points) if curve.length == NONE else sdtn.Curve.from_speeds(points, curve.length)
    return road.between(curve.before, curve.after)


cdef class RouteBuilder(Layout):
    """A `RouteBuilder` answers questions about the legs of one problem, in ticks.

    `kind` is the index of a vehicle. As a stop at either end of a leg, None stands for the vehicle's departure or its
    return.
    """

    cdef Leg leg(self, kind, origin, target) except *:
        """Returns the `Leg` between two stops, after reading the vehicle and the stops if they are new."""
        return leg_between(&self.model, self.read_kind(kind), self.read_stop(origin), self.read_stop(target))

    def legs(self, kind, list stops):
        """Returns (distance, travel time, service at the origin, set-up at the target, delay) for each leg of a route.
        """
        mark_cold()
        cdef Leg leg
        legs = []
        for origin, target in zip([None] + stops, stops + [None]):
            leg = self.leg(kind, origin, target)
            legs.append((leg.distance, leg.travel, self.service(kind, origin), leg.setup, leg.delay))
        return legs

    def delay(self, kind, origin, target, travel=None):
        """Returns the least time from the start of `origin` to that of `target`.

        If `travel` is given, it replaces the leg's travel time, unless the leg's delay is fixed.
        """
        mark_cold()
        cdef Leg leg = self.leg(kind, origin, target)
        return leg.delay if travel is None or leg.is_fixed else leg.delay - leg.travel + travel

    def curve(self, kind, origin, target):
        """Returns the leg's true delay: a curve over the start of `origin`, or a number if it is constant."""
        mark_cold()
        return as_python_delay(curve_between(&self.model, self.read_kind(kind), self.read_stop(origin),
                                             self.read_stop(target)))

    def road(self, kind, origin, target):
        """Returns the leg's true time on the road: a curve over the start of the drive, or a number if it is constant.
        """
        mark_cold()
        return as_python_delay(road_between(&self.model, self.read_kind(kind), self.read_stop(origin),
                                            self.read_stop(target)))

    def service(self, kind, stop):
        """Returns how long the stop's service takes with this vehicle, or for None how long its loading takes."""
        mark_cold()
        return service_at_origin(&self.model, self.read_kind(kind), self.read_stop(stop))

    def stay(self, kind, stop):
        """Returns the time from the start of a stop until the vehicle may drive on."""
        mark_cold()
        return stay_at(&self.model, self.read_kind(kind), self.read_stop(stop))

    def setup(self, kind, origin, target):
        """Returns how long the set-up of `target` takes if it follows `origin`."""
        mark_cold()
        return self.leg(kind, origin, target).setup

    def windows(self, kind, origin, visit):
        """Returns the windows in which the visit's service may start if it follows `origin`."""
        mark_cold()
        cdef Windows windows = self.model.stops[self.read_stop(visit)].setup_windows
        cdef Time setup = self.leg(kind, origin, visit).setup
        cdef Interval window
        shifted = []
        for window in windows.items[:windows.count]:
            window = shifted_window(window, setup)
            shifted.append((window.low, window.high))
        # Only windows that bound the start of the set-up depend on `origin`. Any other visit keeps its own windows.
        return shifted or self.ticks.windows[visit]

    def are_one_stop(self, kind, first, second):
        """Returns whether two stops in a row are drops or collections that share one service at a transfer point."""
        mark_cold()
        return are_one_stop(&self.model, self.read_stop(first), self.read_stop(second),
                            self.read_kind(kind).travel.first_transfer_location)

    def distance(self, kind, Index here, Index there):
        """Returns the distance between two locations."""
        mark_cold()
        return distance(self.read_kind(kind).travel, here, there)

    def duration(self, kind, Index here, Index there):
        """Returns the travel time between two locations. In traffic it is a lower bound."""
        mark_cold()
        cdef const Travel* travel = self.read_kind(kind).travel
        return duration(travel, here, there, distance(travel, here, there))

    def drive(self, kind, origin, target, Time since, pauses=()):
        """Returns when a vehicle in traffic begins and ends the drive of a leg whose origin starts at `since`.

        `pauses` has the start and the end of each break on the leg.
        """
        mark_cold()
        cdef const Kind* vehicle = self.read_kind(kind)
        cdef native.Curve road = road_between(&self.model, vehicle, self.read_stop(origin), self.read_stop(target))
        cdef Interval drive = drive_from(&road, since + self.service(kind, origin)), pause
        for pause.low, pause.high in sorted(pauses):
            drive = put_off_drive(&road, drive, pause)
        return drive.low, drive.high
