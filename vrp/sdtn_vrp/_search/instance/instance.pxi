"""Lays a problem out in C structures."""

import numpy as np

from libc.stdint cimport INT32_MAX, int64_t, uint8_t

from sdtn._platform cimport seldom
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._search.instance.instance cimport SAME, Data, Kind, Link, Loads, Pay, Prices, Rates, Relays, Reward, Visit
from sdtn_vrp._search.instance.neighbours cimport SpatialIndex
from sdtn_vrp._search.instance.travel cimport Travel
from sdtn_vrp._timing.compiled cimport read_breaks, read_rest

from sdtn_vrp._ticks.travel import EARTH

# Up to this many locations a Euclidean matrix stays in the cache. Beyond it, a square root is faster than a miss.
cdef Py_ssize_t TABULATED = 320
cdef Py_ssize_t ARCS_TABULATED = 1200  # the same for the great circle
cdef Py_ssize_t TRANSPOSED = 4000  # a larger matrix is not worth a second copy


cdef class Instance(Memory):
    cdef Data data
    cdef SpatialIndex index
    cdef object asker  # of the user's rule, or None
    cdef dict services  # and set-ups, by type
    cdef dict matrices  # the transposed ones, by the id of the original

    def __cinit__(self, tables):
        seldom()
        ticks = tables.ticks
        self.matrices, self.services, self.asker = {}, {}, tables.asker()
        self.data.has_rule, self.data.scale = ticks.rule is not None, ticks.scale
        weights = ticks.problem.weights
        self.data.route_price = tables.route_price
        self.data.has_shortcuts, self.data.is_timeless = tables.has_shortcuts, tables.is_timeless
        self.data.lateness_weight = weights.lateness
        self.data.worst_weight = weights.max_lateness
        self.read_visits(ticks, tables)
        self.read_groups(tables.groups)
        self.read_kinds(ticks, tables)
        self.read_loads(ticks)
        self.read_relays(ticks)
        read_trips(self, ticks)
        self.data.has_traffic, self.data.is_metered = ticks.has_traffic, any(ticks.metered)
        costs = [visit.lateness_cost for visit in ticks.problem.visits if visit.due is not None]
        self.data.least_lateness_weight = weights.lateness * min(costs, default=0)
        self.data.prices_lateness = bool(costs) and weights.lateness + weights.max_lateness > 0
        self.data.worst, self.data.first_departure = NONE, self.data.visit_count
        if tables.has_days and ticks.prices.exist:
            self.read_prices(ticks)
        self.data.has_days, self.data.may_guess = tables.has_days, tables.may_guess
        self.data.has_soft_times = (self.data.prices_lateness or self.data.has_links
                                    or any([visit.wanted_from is not None for visit in ticks.problem.visits]))
        self.data.has_linked_costs = tables.has_linked_costs
        self.data.needs_probes = self.data.has_days or self.data.prices_lateness or self.data.has_rule

    cdef const Time* transposed(self, matrix) except? NULL:
        if matrix is not None and id(matrix) not in self.matrices:
            self.matrices[id(matrix)] = <size_t>self.share(matrix if np.array_equal(matrix, matrix.T) else matrix.T)
        return <const Time*><size_t>self.matrices.get(id(matrix), 0)

    cdef const Travel* read_travel(self, given) except NULL:
        seldom()
        cdef Travel* travel = <Travel*>self.allocate(1, sizeof(Travel))
        cdef Index origin, target
        cdef Time* table
        durations = None if given.durations is given.distances else given.durations
        travel.distances = <const Time*>self.share(given.distances)
        travel.durations = <const Time*>self.share(durations)
        travel.places = <const double*>self.share(given.places)
        travel.nowhere, travel.locations = given.nowhere, given.nowhere + given.is_open
        travel.scale, travel.bias, travel.speed = given.scale, given.bias, given.speed
        travel.diameter = 2 * EARTH if given.places is not None and given.places.shape[1] == 3 else 0
        travel.is_plane = not (travel.diameter or given.is_open)
        travel.waived = <const Time*>self.share(np.array(given.waived, np.int64))
        travel.first_point = given.nowhere - 2 * len(given.waived)
        travel.is_adjusted = given.speed != 1 or any(given.waived) or given.traffic is not None
        travel.traffic = read_traffic(self, given)
        travel.is_distance = durations is None and not travel.is_adjusted
        if travel.distances == NULL and travel.locations <= (ARCS_TABULATED if travel.diameter else TABULATED):
            table = <Time*>self.allocate(travel.locations * travel.locations, sizeof(Time))
            for origin in range(travel.locations):
                for target in range(travel.locations):
                    table[origin * travel.locations + target] = distance(travel, origin, target)
            travel.distances = travel.distances_to = table
        elif TABULATED < travel.locations <= TRANSPOSED:
            travel.distances_to, travel.durations_to = self.transposed(given.distances), self.transposed(durations)
        return travel

    cdef int read_visits(self, ticks, tables) except -1:
        seldom()
        cdef Index count = len(ticks.location), index, first, second
        cdef Visit* visits = <Visit*>self.allocate(count + 1, sizeof(Visit))
        cdef Link* links = <Link*>self.allocate(2 * len(ticks.links), sizeof(Link))
        cdef Index* ends = <Index*>self.allocate(count + 1, sizeof(Index))  # of each visit's links so far
        cdef Time low, high
        cdef int rule, order
        cdef list demands = ticks.loads.demand[:, 0].tolist(), services = ticks.service, dues = ticks.due
        cdef set locked = tables.locked
        cdef list worth = tables.worth, locations = ticks.location, skills = ticks.skill
        for first, second, _, _, _ in ticks.links:
            ends[first + 1] += 1
            ends[second + 1] += 1
        for index in range(count):
            ends[index + 1] += ends[index]
            visits[index] = Visit(services[index], dues[index], 0, 0, demands[index], Reward(worth[index], 0), 1,
                                  locations[index], skills[index], 0, NONE, 0, 0, ends[index], NONE, index in locked)
        for index, visit in enumerate(ticks.problem.visits):
            visits[index].reward.prize = (tables.stakes[index].prize or 0) * ticks.scale
            visits[index].lateness_cost = visit.lateness_cost
        for first, second, low, high, rule in ticks.links:
            order = rule == SAME and (first, second) in tables.orders
            links[ends[first]] = Link(low, high, second, rule, order)
            links[ends[second]] = Link(-high, -low, first, rule, -order)
            ends[first], ends[second] = ends[first] + 1, ends[second] + 1
            self.data.has_links |= rule != SAME
        visits[count].first_link, visits[count].due = ends[count], horizon()  # this one stands for the ends of routes
        self.data.visit_count, self.data.own_count = count, ticks.own_count
        self.data.visits = visits
        self.data.links = links
        return 0

    cdef int read_loads(self, ticks) except -1:
        seldom()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index pickup, delivery
        loads = ticks.loads
        self.data.loads = Loads(loads.size if loads.vary else 0, <const int64_t*>self.share(loads.demand),
                                <const int64_t*>self.share(loads.pickup), <const int64_t*>self.share(loads.cargo),
                                not (loads.demand.any() or loads.pickup.any()),
                                not (loads.cargo.any() or loads.pickup.any()))
        for pickup, delivery, *_ in ticks.rides:
            visits[pickup].mate, visits[pickup].boards = delivery, 1
            visits[delivery].mate, visits[delivery].boards = pickup, -1
            self.data.has_shipments = True
        return 0

    cdef int read_relays(self, ticks) except -1:
        seldom()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Relays* relays = <Relays*>self.allocate(self.data.group_count, sizeof(Relays))
        cdef Index visit, pickup, group
        for visit, (pickup, _, collects) in ticks.relays.items():
            group = visits[visit].group = visits[pickup].group
            visits[visit].mate, visits[visit].boards = pickup, 1 if collects else -1
            relays[group] = Relays(relays[group].first if relays[group].count else visit, relays[group].count + 1)
        self.data.relays, self.data.has_transfers = relays, bool(ticks.relays)
        return 0

    cdef int read_groups(self, list groups) except -1:
        seldom()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index* members = <Index*>self.allocate(self.data.visit_count + 1, sizeof(Index))
        cdef Index* first = <Index*>self.allocate(len(groups) + 1, sizeof(Index))
        cdef Reward* rewards = <Reward*>self.allocate(len(groups), sizeof(Reward))
        cdef Index group, visit, count = 0
        for group in range(len(groups)):
            for subgroup in groups[group]:
                for visit in subgroup:
                    visits[visit].group, visits[visit].subgroup_size, members[count] = group, len(subgroup), visit
                    count += not visits[visit].is_locked
                    rewards[group].worth += visits[visit].reward.worth
                    rewards[group].prize += visits[visit].reward.prize
                    self.data.has_priorities |= visits[visit].reward.worth > 1
            first[group + 1] = count
            self.data.has_prizes |= rewards[group].worth == 0 and len(groups[group]) > 0
        self.data.rewards = rewards
        self.data.group_count, self.data.members, self.data.first_member = len(groups), members, first
        return 0

    cdef int read_prices(self, ticks) except -1:
        seldom()
        cdef Prices* prices = <Prices*>self.allocate(self.data.visit_count, sizeof(Prices))
        cdef Index visit
        for visit in range(self.data.own_count):
            prices[visit].late = ticks.prices.late[visit]
            prices[visit].wanted, prices[visit].early = ticks.prices.early[visit]
        self.data.prices, self.data.price_unit = prices, ticks.prices.unit
        if ticks.prices.worst:
            self.data.worst, self.data.first_departure = self.data.visit_count, self.data.visit_count + 1
        return 0

    cdef int read_kind(self, Kind* kind, ticks, Py_ssize_t index) except -1:
        seldom()
        vehicle, locks, rates = ticks.problem.vehicles[index], ticks.locks.get(index), ticks.rates[index]
        kind.departure, kind.shift = as_interval(ticks.departures[index]), as_interval(ticks.shifts[index])
        kind.departure.high = min(kind.departure.high, horizon() // 4)
        kind.shift.high = min(kind.shift.high, horizon() // 4)
        kind.max_duration, kind.max_distance = ticks.max_duration[index], ticks.max_distance[index]
        kind.max_travel = ticks.max_travel[index]
        kind.max_visits = INT32_MAX if vehicle.max_visits is None else min(vehicle.max_visits, INT32_MAX)
        if index in ticks.overdriven:
            kind.max_visits = len([visit for visit in ticks.overdriven[index] if visit < ticks.own_count])
        kind.capacity = <const int64_t*>self.share(ticks.loads.capacity[index])
        kind.able = <const uint8_t*>self.share(ticks.able[index])
        kind.breaks, kind.break_count = read_breaks(ticks.breaks[index], self.arrays), len(ticks.breaks[index])
        kind.rest = read_rest(ticks.rest(index), self.arrays)
        read_kind_trips(self, kind, ticks, index)
        kind.pay = <const Pay*>self.share(np.array(ticks.prices.paid[index], np.int64))
        kind.pay_count = len(ticks.prices.paid[index])
        kind.rates = Rates(rates.distance, rates.travel, rates.service, rates.duration)
        kind.start, kind.end = ticks.leg(index, None, None)
        kind.idle_curve, kind.is_metered = read_curve(self, 0), ticks.metered[index]
        kind.past, kind.driven, kind.ready = ticks.past_drives.get(index, (0, 0, 0))
        kind.always_drives, kind.last_lock = locks is not None, locks[len(locks) - 1] if locks else NONE
        if kind.always_drives:
            last = kind.last_lock if locks else None
            kind.idle_length = ticks.travels[index].distance(*ticks.leg(index, last, None))
            kind.idle_delay = ticks.delay(index, last, None)
            kind.idle_curve = read_curve(self, ticks.curve(index, last, None))
        else:
            kind.fixed_cost = vehicle.fixed_cost * ticks.scale
            kind.opening_cost = kind.fixed_cost + self.data.route_price
        return 0

    cdef int read_kinds(self, ticks, tables) except -1:
        seldom()
        cdef Data* data = &self.data
        cdef Kind* kinds = <Kind*>self.allocate(len(tables.kinds), sizeof(Kind))
        cdef Kind* kind = kinds
        travels = {travel: <size_t>self.read_travel(travel) for travel in set(ticks.travels)}
        data.route_width = 2
        for alike in tables.kinds:
            self.read_kind(kind, ticks, alike[0])
            kind.travel = <const Travel*><size_t>travels[ticks.travels[alike[0]]]
            count = sum([ticks.count[other] for other in alike])
            kind.count = count if kind.always_drives else min(count, data.visit_count)
            data.route_width = max(data.route_width, 2 + kind.break_count)
            data.has_rests |= kind.rest != NULL
            data.has_pauses |= kind.rest != NULL or kind.break_count > 0
            data.has_fleet_choice |= kind.fixed_cost != kinds.fixed_cost or ticks.rates[alike[0]] != ticks.rates[0]
            data.has_fleet_choice |= ticks.prices.paid[alike[0]] != ticks.prices.paid[0]
            kind.number, kind = kind - kinds, kind + 1
        if travels:
            data.has_one_travel = len(travels) == 1
            data.travel = (<const Travel*><size_t>travels[tables.usual_travel])[0]
            data.distance_weight = min([rates.distance for rates in ticks.rates])
        data.skill_count, data.kind_count, data.kinds = ticks.able.shape[1], len(tables.kinds), kinds
        return 0


cdef inline Interval as_interval(span) except *:
    cdef Time low = span[0], high = span[1]
    return Interval(low, high)
