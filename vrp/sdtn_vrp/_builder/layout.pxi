"""This file copies a problem from its Python `Ticks` into the C structs of model.pxd.

Each stop and each vehicle is read when it is first needed. `mark_cold` tells the C compiler that a function is rarely
run.
"""

import numpy as np

from libc.stdint cimport int64_t, uint16_t

from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._builder.model cimport FixedDelay, Kind, Progress, StopData, Windows
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES, PayStep, SoftGap, StartPenalty
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._rules.traffic.data cimport Traffic

from sdtn_vrp._base.travel import EARTH_RADIUS
from sdtn_vrp._rules.traffic.curves import Speeds


cdef inline Index stop_or_end(stop) except? -2:
    """Returns the stop's index, or NONE for None, which stands for a route's departure or its return."""
    return NONE if stop is None else stop


cdef class Layout(Memory):
    """A `Layout` holds the C `Model` of one problem, and the structs of the vehicles that have been read so far."""
    def __init__(self, ticks):
        mark_cold()
        self.ticks, self.kinds, self.travels, self.known_windows = ticks, {}, {}, {}
        self.model.stop_count, self.model.first_reload = len(ticks.visits), ticks.first_reload
        self.model.stops = <const StopData*>self.allocate(self.model.stop_count, sizeof(StopData))
        self.model.first_relay, self.model.most_windows = ticks.first_relay, 1
        self.model.max_lateness_rate, self.model.price_unit = ticks.prices.max_lateness_rate, ticks.prices.unit
        self.model.gap_count = len(ticks.prices.gaps)
        self.model.has_setups, self.model.has_releases = ticks.setups.is_used, ticks.releases.is_used
        self.model.has_route_windows = self.model.has_releases or bool(ticks.setups.setup_windows)

    cdef Index read_stop(self, stop) except -2:
        """Fills the stop's `StopData`, unless that has been done. Returns the stop's index, or NONE for None."""
        mark_cold()
        cdef Index index = stop_or_end(stop)
        if index == NONE or self.model.stops[index].is_read:
            return index
        cdef StopData* data = <StopData*>&self.model.stops[index]
        ticks = self.ticks
        data.location, data.problem_location = ticks.location[stop], ticks.visits[stop].location
        data.service = ticks.service[stop]
        data.due, data.release = ticks.prices.due.get(stop, horizon()), ticks.releases.times.get(stop, -horizon())
        if self.model.has_route_windows:
            if stop in ticks.setups.setup_windows:
                data.setup_windows = self.read_windows(ticks.setups.setup_windows[stop])
            if data.setup_windows.count or self.model.first_reload <= index < self.model.first_relay:
                data.windows = self.read_windows(ticks.windows[stop])
        data.free_starts = Interval(-horizon(), data.due)
        if stop in ticks.prices.penalties:
            read_penalties(self, data, ticks.prices.penalties[stop])
        if self.model.gap_count:
            read_gaps(self, data, ticks.prices.gaps_by_stop.get(stop, []))
        data.is_read = True
        return index

    cdef Windows read_windows(self, windows) except *:
        """Returns these (low, high) pairs as sorted and merged `Windows`. Equal lists of windows share one array.

        It raises the model's `most_windows` to their count.
        """
        mark_cold()
        key, merged = tuple(windows), []  # `merged` is flat: a low, its high, the next low, and so on.
        if key not in self.known_windows:
            for low, high in sorted(key):
                if merged and low <= merged[len(merged) - 1] + 1:
                    merged.append(max(merged.pop(), high))
                else:
                    merged += [low, high]
            self.known_windows[key] = <size_t>self.share(np.array(merged, np.int64)), len(merged) // 2
        address, count = self.known_windows[key]
        self.model.most_windows = max(self.model.most_windows, <Index>count)
        return Windows(<const Interval*><size_t>address, count)

    cdef int read_coupling(self) except -1:
        """Fills the model's `mates`, `first_mate` and `couples_all`, unless that has been done.

        A stop's *mates* are the stops whose times a rule couples to its own, such as the other end of a link.
        """
        mark_cold()
        if self.model.first_mate != NULL:
            return 0
        coupling = self.ticks.coupling
        pairs = np.array([link[:2] for link in coupling.links], np.int32).reshape(-1, 2)
        # Sort the ends of all links by their stop. The mate of each end is the other end of its link.
        order = np.argsort(pairs.ravel(), kind="stable")
        firsts = np.searchsorted(pairs.ravel()[order], np.arange(self.model.stop_count + 1))
        self.model.mates = <const Index*>self.share(np.fliplr(pairs).ravel()[order])
        self.model.first_mate = <const Index*>self.share(firsts.astype(np.int32))
        self.model.couples_all = coupling.is_total
        return 0

    cdef const Kind* read_kind(self, index) except NULL:
        """Returns the `Kind` of the problem's vehicle with this index, and reads it on the first call."""
        mark_cold()
        if index in self.kinds:
            return <const Kind*><size_t>self.kinds[index]
        cdef Kind* kind = <Kind*>self.allocate(1, sizeof(Kind))
        ticks, limits = self.ticks, self.ticks.limits.by_vehicle[index]
        kind.departure.low, kind.departure.high = ticks.departures[index]
        kind.shift.low, kind.shift.high = ticks.shifts[index]
        # The leg from None to None leads from the departure to the return.
        kind.start_location, kind.end_location = ticks.leg(index, None, None)
        kind.travel, kind.loading = self.read_travel(ticks.travels[index]), ticks.loadings.by_vehicle[index]
        kind.counts_driving_time = ticks.traffic.counts_driving_time[index]
        kind.drives_empty = ticks.problem.vehicles[index].drives_empty
        kind.max_duration, kind.max_distance, kind.max_travel = limits.duration, limits.distance, limits.travel
        (kind.rates.distance, kind.rates.travel, kind.rates.service, kind.rates.duration,
         kind.rates.breaks) = ticks.rates.by_vehicle[index]
        kind.return_data = read_return(self, ticks.prices.return_penalties[index])
        kind.pay = <const PayStep*>self.share(np.array(ticks.prices.pay_steps[index], np.int64))
        kind.pay_count = len(ticks.prices.pay_steps[index])
        kind.breaks = read_breaks(self, ticks.breaks.by_vehicle[index])
        kind.break_count = len(ticks.breaks.by_vehicle[index])
        kind.rest_rule = read_rest(self, ticks.rests.by_vehicle[index], kind)
        if self.model.has_setups:
            kind.services = <const Time*>self.share(ticks.setups.tables[ticks.setups.type_of[index]])
            kind.setups = kind.services + self.model.first_reload  # The set-ups are the table's second row.
        read_progress(self, &kind.progress, ticks.underway.of(index))
        self.kinds[index] = <size_t>kind
        return kind

    cdef const Travel* read_travel(self, source) except NULL:
        """Returns the C struct for a `Travel` of _base/travel.py, and reads it on the first call."""
        mark_cold()
        if source in self.travels:
            return <const Travel*><size_t>self.travels[source]
        cdef Travel* travel = <Travel*>self.allocate(1, sizeof(Travel))
        durations = None if source.durations is source.distances else source.durations
        travel.distances = <const Time*>self.share(source.distances)
        travel.durations = <const Time*>self.share(durations)
        travel.coordinates = <const double*>self.share(source.coordinates)
        # The matrices have a row and a column for `nowhere`, the last location, only if some route is open.
        travel.nowhere, travel.location_count = source.nowhere, source.nowhere + source.is_open
        travel.scale, travel.bias, travel.speed = source.scale, source.bias, source.speed
        travel.diameter = 2 * EARTH_RADIUS if source.coordinates is not None and source.coordinates.shape[1] == 3 else 0
        travel.is_plane = not (travel.diameter or source.is_open)
        travel.transfer_services = <const Time*>self.share(np.array(source.transfer_services, np.int64))
        travel.first_transfer_location = source.nowhere - 2 * len(source.transfer_services)
        travel.is_adjusted = source.speed != 1 or any(source.transfer_services) or source.traffic is not None
        travel.traffic = read_traffic(self, source)
        travel.duration_is_distance = durations is None and not travel.is_adjusted
        self.travels[source] = <size_t>travel
        return travel


cdef int read_penalties(Memory memory, StopData* data, tuple penalties) except -1:
    """Copies a stop's `StartPenalty` records into `data`, and narrows `data.free_starts` to the starts that pay no
    penalty.
    """
    mark_cold()
    assert len(penalties) <= MOST_PENALTIES
    cdef StartPenalty* penalty = <StartPenalty*>memory.allocate(len(penalties), sizeof(StartPenalty))
    data.penalties, data.penalty_count = penalty, len(penalties)
    for penalty.time, penalty.is_early, penalty.rate, penalty.cost in penalties:  # This fills the struct's fields.
        if penalty.is_early:
            data.free_starts.low = max(data.free_starts.low, penalty.time)
        else:
            data.free_starts.high = min(data.free_starts.high, penalty.time)
        penalty += 1
    return 0


cdef const StopData* read_return(Memory memory, tuple penalties) except? NULL:
    """Returns new `StopData` with only these penalties on a route's return, or NULL if there are none."""
    mark_cold()
    if not penalties:
        return NULL
    cdef StopData* data = <StopData*>memory.allocate(1, sizeof(StopData))
    data.due, data.free_starts = horizon(), Interval(-horizon(), horizon())
    read_penalties(memory, data, penalties)
    return data


cdef int read_gaps(Memory memory, StopData* data, list gaps) except -1:
    """Copies a visit's entry of `Prices.gaps_by_stop` into `data`."""
    mark_cold()
    cdef SoftGap* gap = <SoftGap*>memory.allocate(len(gaps), sizeof(SoftGap))
    data.gaps, data.gap_count = gap, len(gaps)
    for gap.number, (_, gap.mate, gap.low, gap.high, gap.rate, gap.cost) in gaps:  # This fills the struct's fields.
        gap += 1
    return 0


cdef const Break* read_breaks(Memory memory, breaks) except NULL:
    """Returns a new array with a `Break` for each of these `TickBreak` records."""
    mark_cold()
    cdef Break* rules = <Break*>memory.allocate(len(breaks), sizeof(Break))
    cdef Break* rule = rules
    for pause in breaks:
        rule.duration, rule.not_before = pause.duration, pause.not_before
        rule.may_skip, rule.at_stops = pause.may_skip, pause.at_stops
        rule.avoids_depots, rule.may_miss = pause.avoids_depots, pause.may_miss
        rule.rate_before, rule.rate_after = pause.skip_rates
        rule.after.low, rule.after.high = pause.after
        rule.windows = <const Interval*>memory.share(np.array(pause.windows, np.int64))
        rule.window_count = len(pause.windows)
        rule += 1
    return rules


cdef const Rest* read_rest(Memory memory, rest, const Kind* kind) except? NULL:
    """Returns a new `Rest` for a `TickRest`, or NULL for None. `kind` must have its limits and its pay already."""
    mark_cold()
    if rest is None:
        return NULL
    cdef Rest* rule = <Rest*>memory.allocate(1, sizeof(Rest))
    (rule.max_driving, rule.duration, rule.past_legs, rule.driven_before_leg, rule.driven_after_pauses,
     rule.travel_left, rule.is_homeward) = rest
    rule.max_route_duration, rule.is_paid = kind.max_duration, kind.pay_count > 0
    return rule


cdef int read_progress(Memory memory, Progress* progress, source) except -1:
    """Fills `progress` from `source`, which is a `Progress` of _rules/underway.py."""
    mark_cold()
    cdef FixedDelay* fixed = <FixedDelay*>memory.allocate(len(source.fixed_delays), sizeof(FixedDelay))
    progress.fixed_delays, progress.fixed_count = fixed, len(source.fixed_delays)
    for (origin, target), delay in source.fixed_delays.items():
        fixed.origin, fixed.target, fixed.delay = stop_or_end(origin), stop_or_end(target), delay
        fixed += 1
    progress.past_legs, progress.past_driving, progress.present_since, breaks = source.past_drives
    progress.present_breaks = <const Interval*>memory.share(np.array(breaks, np.int64))
    progress.present_break_count = len(breaks)
    progress.has_hold, progress.has_ready = source.hold is not None, source.ready is not None
    if progress.has_hold:
        progress.held_stop, progress.hold = stop_or_end(source.hold[0]), source.hold[1]
    if progress.has_ready:
        (origin, target), progress.ready = source.ready
        progress.present_origin, progress.present_target = stop_or_end(origin), stop_or_end(target)
    return 0


cdef const Traffic* read_traffic(Memory memory, travel) except? NULL:
    """Returns a new `Traffic` with the curves of a Python `Travel`, or NULL if that has no traffic."""
    mark_cold()
    if travel.traffic is None:
        return NULL
    cdef Traffic* traffic = <Traffic*>memory.allocate(1, sizeof(Traffic))
    curves, traffic.size = travel.traffic, travel.nowhere - len(travel.transfer_locations)
    traffic.times, traffic.fastest = <const Time*>memory.share(curves.times), curves.fastest
    problem_locations = np.append(np.arange(traffic.size), travel.transfer_locations).astype(np.int32)
    traffic.problem_locations = <const Index*>memory.share(problem_locations)
    if isinstance(curves, Speeds):
        traffic.values = <const int64_t*>memory.share(curves.speeds)
        traffic.roads = <const uint16_t*>memory.share(curves.roads)
        traffic.period_count, traffic.unit = len(curves.times), curves.unit
    else:
        traffic.values = <const int64_t*>memory.share(curves.delays)
        traffic.stretches = <const int64_t*>memory.share(curves.stretches)
    return traffic
