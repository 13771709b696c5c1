"""Reads into an `Instance` the rules on drivers, on series and on the work of routes. people.pxd describes them."""
import numpy as np

from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.people cimport (
    DriverCost, DriverRules, Drivers, Hours, KindWork, OvertimeStep, Series, WorkRules,
)

from sdtn_vrp._rules.prices import rest_time


cdef inline const Index* share_indices(Instance instance, indices) except? NULL:
    """Returns an array with these indices, which lives as long as the instance."""
    return <const Index*>instance.share(np.array(indices, np.int32))


cdef int read_drivers(Instance instance, ticks, tables) except -1:
    """Fills in `Data.drivers`, and the driver of each kind of vehicle. The kinds must have been read."""
    mark_cold()
    cdef Drivers* drivers = &instance.data.drivers
    cdef Kind* kinds = <Kind*>instance.data.kinds
    cdef DriverCost* cost
    cdef Index k, visit
    rules = ticks.drivers
    instance.data.has_drivers, instance.data.has_series = rules.is_used, bool(rules.series)
    if not rules.is_used:
        return 0
    kinds_by_driver = [[] for _ in range(max(rules.driver, default=NONE) + 1)]
    for k, vehicles in enumerate(tables.kinds):
        kinds[k].driver, kinds[k].shares_driver = rules.driver[vehicles[0]], rules.is_shared[vehicles[0]]
        if kinds[k].driver != NONE:
            kinds_by_driver[kinds[k].driver].append(k)
    drivers.kinds = share_indices(instance, [kind for driven in kinds_by_driver for kind in driven])
    drivers.first_kind = share_indices(instance, np.cumsum([0, *map(len, kinds_by_driver)]))

    cdef DriverRules* visits = <DriverRules*>instance.allocate(instance.data.visit_count, sizeof(DriverRules))
    for visit, (by_driver, other_cost) in rules.costs.items():
        visits[visit].other_cost = other_cost
        cost = <DriverCost*>instance.allocate(len(by_driver), sizeof(DriverCost))
        visits[visit].costs, visits[visit].cost_count = cost, len(by_driver)
        for cost.driver, cost.cost in by_driver.items():  # This fills the struct's fields.
            cost += 1

    cdef Series* series = <Series*>instance.allocate(len(rules.series), sizeof(Series))
    series_by_visit = {}
    for k, (given, limit) in enumerate(zip(rules.series, rules.limits(ticks.underway.committed))):
        series[k].visits, series[k].size = share_indices(instance, given.visits), len(given.visits)
        series[k].max_drivers, series[k].driver_cost = limit, given.driver_cost
        for visit in given.visits:
            series_by_visit.setdefault(visit, []).append(k)
    for visit, indices in series_by_visit.items():
        visits[visit].series, visits[visit].series_count = share_indices(instance, indices), len(indices)
    drivers.visits, drivers.series = visits, series
    return 0


cdef int read_kind_work(Instance instance, KindWork* work, ticks, Py_ssize_t index, committed) except -1:
    """Fills in all of `work` but its slots from the problem's vehicle with this index. `committed` has its stops."""
    mark_cold()
    rules, vehicle, progress = ticks.workloads, ticks.problem.vehicles[index], ticks.underway.of(index)
    work.hours, work.committed_visits = rules.hours_of[index], len([v for v in committed if v < ticks.first_reload])
    work.has_duration_tie_breaker, work.return_tie_breaker = rules.tie_breakers(ticks, index)
    work.waiting_cost = vehicle.waiting_cost
    work.past_rest_time = rest_time(ticks, vehicle, progress.rests, progress.breaks)
    if not vehicle.drives_empty:
        work.unused_cost = rules.unused_costs[index]
    times = dict.fromkeys([pause.id for pause in vehicle.breaks], 0)
    if rules.idle_spans:
        work.idle_opens, work.idle_closes = rules.idle_spans[index]
        work.unused_idle = 0 if vehicle.drives_empty else work.idle_closes - work.idle_opens
        times = {pause.id: rules.break_time(ticks, index, pause) for pause in vehicle.breaks}
    work.break_time = sum(times.values())
    break_times = np.array([times[pause.id] for pause in ticks.breaks.by_vehicle[index]], np.int64)
    work.break_times = <const Time*>instance.share(break_times)
    return 0


cdef int read_work_rules(Instance instance, ticks, tables) except -1:
    """Fills in `Data.work_rules`. The kinds must have been read."""
    mark_cold()
    cdef WorkRules* target = &instance.data.work_rules
    cdef OvertimeStep* step
    cdef Index k
    rules, prices_waiting = ticks.workloads, any([vehicle.waiting_cost for vehicle in ticks.problem.vehicles])
    instance.data.has_workloads = rules.is_used or prices_waiting
    instance.data.has_refills = prices_waiting or rules.weights.idle or any(rules.unused_costs)
    if not instance.data.has_workloads:
        return 0
    for k, weight in enumerate(rules.weights):
        target.weights[k] = weight
    target.has_maxima, target.has_tie_breakers = any(rules.weights), rules.depends_on_times
    target.reads_times = (rules.depends_on_times or prices_waiting) and instance.data.kind_count
    target.unused_cost = rules.unused_cost(ticks, [])

    cdef KindWork* kinds = <KindWork*>instance.allocate(instance.data.kind_count, sizeof(KindWork))
    committed, slots = dict(ticks.underway.committed), []  # `slots` has one of the problem's vehicles for each slot.
    for k, vehicles in enumerate(tables.kinds):
        read_kind_work(instance, &kinds[k], ticks, vehicles[0], committed.get(vehicles[0], ()))
        kinds[k].first_slot = len(slots)
        slots += [vehicle for vehicle in vehicles for _ in range(ticks.count[vehicle])][:instance.data.kinds[k].count]
    target.slot_count, target.least_max_idle = len(slots), rules.largest_unused_idle(ticks, slots)

    cdef Hours* hours = <Hours*>instance.allocate(len(rules.hours), sizeof(Hours))
    for k, (_, limit, steps) in enumerate(rules.hours):
        step = <OvertimeStep*>instance.allocate(len(steps), sizeof(OvertimeStep))
        hours[k].limit, hours[k].steps, hours[k].step_count = limit, step, len(steps)
        for step.length, step.cost in steps:  # This fills the struct's fields.
            step += 1
    target.kinds, target.hours, target.hours_count = kinds, hours, len(rules.hours)
    return 0
