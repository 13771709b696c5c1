"""Lays out what trips, set-ups and the user's rule add to a problem."""

import numpy as np

from sdtn import Network

from libc.stdint cimport INT32_MAX, int64_t

from sdtn.native cimport Index, Interval, Time, horizon

from sdtn_vrp._search.instance.instance cimport Data, Kind, Visit, Windows


cdef const Windows* read_windows(Instance instance, list given) except NULL:
    """Merged and in order, as a network has them."""
    cdef Windows* windows = <Windows*>instance.allocate(len(given), sizeof(Windows))
    cdef Index visit
    network, known = Network(), {}
    for visit, own in enumerate(map(tuple, given)):
        if own not in known:
            merged = network.domains(network.add_point(own))
            known[own] = <size_t>instance.share(np.array(merged, np.int64)), len(merged)
        windows[visit] = Windows(<const Interval*><size_t>known[own][0], known[own][1])
        instance.data.most_windows = max(instance.data.most_windows, windows[visit].count)
    return windows


cdef int read_trips(Instance instance, ticks) except -1:
    cdef Data* data = &instance.data
    cdef Visit* visits = <Visit*>data.visits
    cdef Index visit
    data.first_relay, data.site_count = ticks.loads.reloads.stop, len(ticks.reloads)
    data.has_trips, data.has_setups = bool(ticks.loads.reloads), ticks.services.vary
    data.has_extra_reloads = data.has_trips and (ticks.has_extra_reloads or ticks.rule is not None)
    data.numbers = <const Index*>instance.share(np.arange(data.first_relay * data.has_trips, dtype=np.int32))
    data.transfer_places = <const Index*>instance.share(np.array([own.location for own in ticks.problem.transfers],
                                                                 np.int32))
    for visit in ticks.loads.reloads:
        visits[visit].group = data.group_count - 1
    if ticks.release:
        releases = [ticks.release.get(visit, -horizon()) for visit in range(data.visit_count)]
        data.releases = <const Time*>instance.share(np.array(releases, np.int64))
    if ticks.release or ticks.unshifted:
        is_changed = [visit in ticks.unshifted or visit in ticks.loads.reloads for visit in range(data.first_relay)]
        data.windows = read_windows(instance, [own * changed for own, changed in zip(ticks.windows, is_changed)])
        data.unshifted = read_windows(instance, [ticks.unshifted.get(visit, ()) for visit in range(data.own_count)])
    if ticks.rule:
        indices = [ticks.rule.stops[stop.id] for stop in ticks.visits]
        data.rule_index = <const Index*>instance.share(np.array(indices, np.int32))
    return 0


cdef int read_kind_trips(Instance instance, Kind* kind, ticks, Py_ssize_t index) except -1:
    kind.max_reloads = min(ticks.max_reloads[index], INT32_MAX)
    kind.room = horizon() if kind.max_reloads else kind.capacity[0]
    kind.rule_index = ticks.rule.vehicles[ticks.problem.vehicles[index].id] if ticks.rule else 0
    if ticks.services.vary:
        number = ticks.services.type_of[index]
        if number not in instance.services:
            instance.services[number] = np.array([ticks.services.service[number], ticks.services.setup[number]],
                                                 np.int64)
        kind.services = <const Time*>instance.share(instance.services[number])
        kind.setups = kind.services + <Index>ticks.own_count
    if any([pause.max_load for pause in ticks.breaks[index]]):
        limits = [pause.max_load or [horizon()] * ticks.loads.size for pause in ticks.breaks[index]]
        kind.break_loads, instance.data.has_break_loads = <const int64_t*>instance.share(np.array(limits,
                                                                                                  np.int64)), True
    return 0
