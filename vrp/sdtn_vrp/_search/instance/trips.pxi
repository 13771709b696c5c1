"""Reads into an `Instance` what trips, limits on the load during breaks, and the user's rule add to a problem.

A *trip* is the part of a route between two reloads, or between a reload and an end of the route.
"""

import numpy as np

from libc.stdint cimport INT32_MAX, int64_t

from sdtn.native cimport Index, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.instance cimport Data, Visit


cdef int read_trips(Instance instance, ticks) except -1:
    """Fills in the fields of `Data` on reloads and the user's rule. The visits and groups must have been read."""
    cdef Data* data = &instance.data
    cdef Visit* visits = <Visit*>data.visits
    cdef Index visit
    data.first_relay = ticks.first_relay
    data.reload_site_count = len(ticks.trips.pools)
    data.has_trips = ticks.trips.is_used
    data.has_extra_reloads = data.has_trips and (ticks.trips.has_extra_reloads or data.has_user_rule)
    data.stop_numbers = <const Index*>instance.share(np.arange(data.first_relay if data.has_trips else 0,
                                                               dtype=np.int32))
    for visit in ticks.reload_stops:
        visits[visit].group = data.group_count - 1
    if data.has_user_rule:
        indices = [ticks.user_rule.rule.stops[stop.id] for stop in ticks.visits]
        data.user_rule_index = <const Index*>instance.share(np.array(indices, np.int32))
    return 0


cdef int read_kind_trips(Instance instance, Kind* kind, ticks, Py_ssize_t index) except -1:
    """Fills in a kind's limits on reloads and on the load during breaks, and its number for the user's rule.

    `index` is that of a vehicle of this kind in the problem. The kind's `capacity` must have been read.
    """
    breaks = ticks.breaks.by_vehicle[index]
    kind.max_reloads = min(ticks.trips.max_reloads[index], INT32_MAX)
    # `room` limits the sum of a route's demands in the first dimension. A vehicle that may reload has no such limit.
    kind.room = horizon() if kind.max_reloads else kind.capacity[0]
    if instance.data.has_user_rule:
        kind.rule_index = ticks.user_rule.rule.vehicles[ticks.problem.vehicles[index].id]
    if any([pause.max_load for pause in breaks]):
        limits = [pause.max_load or [horizon()] * ticks.loads.size for pause in breaks]
        kind.break_loads = <const int64_t*>instance.share(np.array(limits, np.int64))
        instance.data.has_break_loads = True
    return 0
