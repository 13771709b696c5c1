"""Defines `Instance`, which lays a problem out in the C structures of instance.pxd.

It reads `ticks`, which is the problem in the search's integer unit of time and distance, and `tables`, which has what
the search derives from that. instance.pxd defines the terms and describes the fields.
"""

import numpy as np

from libc.stdint cimport INT32_MAX, int64_t, uint8_t

from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.compiled cimport Memory, RouteBuilder, curve_between, leg_between
from sdtn_vrp._builder.model cimport Kind, Leg
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport SAME, Data, Link, Loads, Relays, Reward, Visit
from sdtn_vrp._search.instance.neighbours cimport SpatialIndex

# Euclidean distances are put in a matrix for up to this many locations, since that stays in the processor's cache.
# Beyond it, a square root is faster than a cache miss.
cdef Py_ssize_t TABULATED = 320
cdef Py_ssize_t ARCS_TABULATED = 1200  # This is the same limit for distances along the great circle.
cdef Py_ssize_t TRANSPOSED = 4000  # A matrix of more locations gets no transposed copy.


cdef class Instance(Memory):
    """An `Instance` holds a problem's `Data` and owns its memory. Copies of a search or a plan share one."""
    cdef Data data
    cdef SpatialIndex index  # `prepare_index` fills this in, for the neighbour lists.
    cdef object asker  # This is the `Asker` that calls the user's rule, or None.
    cdef RouteBuilder builder
    cdef dict matrices  # This maps the `id` of a matrix to the address of its transpose.

    def __cinit__(self, tables):
        mark_cold()
        ticks = tables.ticks
        self.matrices, self.asker, self.builder = {}, tables.asker(), ticks.builder
        self.data.has_user_rule, self.data.scale = ticks.user_rule.is_used, ticks.scale
        weights = ticks.problem.weights
        self.data.route_price, self.data.is_for_search = tables.route_price, tables.is_for_search
        self.data.has_shortcuts, self.data.is_timeless = tables.has_shortcuts, tables.is_timeless
        self.data.lateness_weight = weights.lateness
        self.data.max_lateness_weight = weights.max_lateness
        self.read_visits(ticks, tables)
        self.read_groups(tables.groups, tables.pieces)
        self.read_kinds(ticks, tables)
        self.read_loads(ticks)
        self.read_relays(ticks)
        read_trips(self, ticks)
        read_resources(self, ticks, tables)
        read_drivers(self, ticks, tables)
        read_work_rules(self, ticks, tables)
        self.data.has_separable_links = bool(ticks.links.separable)
        if tables.has_route_rules:
            for stop in range(self.data.visit_count):
                self.builder.read_stop(stop)
            self.builder.read_coupling()
        self.data.model = self.builder.model
        self.data.has_traffic = ticks.traffic.exists
        self.data.counts_driving_time = ticks.traffic.any_counts_driving_time
        self.data.needs_scheduler = ticks.needs_scheduler
        costs = [visit.lateness_cost for visit in ticks.problem.visits if visit.due is not None]
        self.data.least_lateness_weight = weights.lateness * min(costs, default=0)
        self.data.prices_lateness = bool(costs) and weights.lateness + weights.max_lateness > 0
        self.data.has_time_penalties = tables.has_route_rules and ticks.prices.exist
        # If the timing network prices the largest lateness, the point for that lies between the stops and the routes.
        # So does the point for time 0.
        self.data.max_lateness_point, self.data.first_departure = NONE, self.data.visit_count
        if self.data.has_time_penalties and ticks.prices.max_lateness_rate:
            self.data.max_lateness_point, self.data.first_departure = self.data.visit_count, self.data.visit_count + 1
        self.data.zero_point = NONE
        if self.data.has_time_penalties and self.data.work_rules.has_tie_breakers:
            self.data.zero_point, self.data.first_departure = self.data.first_departure, self.data.first_departure + 1
        self.data.has_route_rules = tables.has_route_rules
        self.data.couples_routes = ticks.coupling.shares_times or bool(ticks.coupling.across_routes())
        self.data.has_soft_times = (self.data.prices_lateness or self.data.couples_routes
                                    or any(ticks.prices.return_penalties) or bool(ticks.prices.penalties)
                                    or any([visit.wanted_from is not None for visit in ticks.problem.visits]))
        self.data.has_linked_costs = tables.has_linked_costs
        self.data.needs_probes = self.data.has_route_rules or self.data.prices_lateness or self.data.has_user_rule

    cdef const Time* transposed(self, matrix) except? NULL:
        """Returns the transpose of a matrix, or NULL for None. Each is made once, and a symmetric matrix is its own."""
        if matrix is not None and id(matrix) not in self.matrices:
            self.matrices[id(matrix)] = <size_t>self.share(matrix if np.array_equal(matrix, matrix.T) else matrix.T)
        return <const Time*><size_t>self.matrices.get(id(matrix), 0)

    cdef const Travel* read_travel(self, source) except NULL:
        """Returns a copy of the builder's `Travel` for `source`, with tables that make the search's loops quicker.

        Coordinates of few locations get a matrix of distances, and matrices of a middling size get their transposes.
        """
        mark_cold()
        cdef Travel* travel = <Travel*>self.allocate(1, sizeof(Travel))
        cdef Index origin, target
        cdef Time* table
        travel[0] = self.builder.read_travel(source)[0]
        durations = None if source.durations is source.distances else source.durations
        if travel.distances == NULL and travel.location_count <= (ARCS_TABULATED if travel.diameter else TABULATED):
            table = <Time*>self.allocate(travel.location_count * travel.location_count, sizeof(Time))
            for origin in range(travel.location_count):
                for target in range(travel.location_count):
                    table[origin * travel.location_count + target] = distance(travel, origin, target)
            travel.distances = travel.distances_to = table
        elif TABULATED < travel.location_count <= TRANSPOSED:
            travel.distances_to, travel.durations_to = self.transposed(source.distances), self.transposed(durations)
        return travel

    cdef int read_visits(self, ticks, tables) except -1:
        """Fills in `visits` and `links`. Later steps add each visit's group, its part in a shipment, and its `opens`
        and `closes`.
        """
        mark_cold()
        cdef Index count = len(ticks.location), index, first, second
        cdef Visit* visits = <Visit*>self.allocate(count + 2, sizeof(Visit))
        cdef Link* links = <Link*>self.allocate(2 * len(ticks.all_links), sizeof(Link))
        # Once the links are counted and summed up, `ends` has the place in `links` for each visit's next one.
        cdef Index* ends = <Index*>self.allocate(count + 1, sizeof(Index))
        cdef Time low, high
        cdef int rule, order
        cdef list demands = ticks.loads.demand[:, 0].tolist(), importance = tables.importance
        cdef frozenset locked = ticks.underway.locked_stops
        cdef tuple services = ticks.service, locations = ticks.location, skills = ticks.skills.needed
        for first, second, _, _, _ in ticks.all_links:
            ends[first + 1] += 1
            ends[second + 1] += 1
        for index in range(count):
            ends[index + 1] += ends[index]
            visits[index] = Visit(service=services[index], due=horizon(), opens=0, closes=0, demand=demands[index],
                                  reward=Reward(importance=importance[index], prize=0), lateness_cost=1,
                                  location=locations[index], skill=skills[index], group=0, piece=NONE, mate=NONE,
                                  boarding_sign=0, subgroup_size=0, first_link=ends[index], first_conditional=NONE,
                                  is_locked=index in locked)
        for index, visit in enumerate(ticks.problem.visits):
            visits[index].reward.prize = (tables.stakes[index].prize or 0) * ticks.scale
            visits[index].lateness_cost = visit.lateness_cost
        for index, due in ticks.prices.due.items():
            visits[index].due = due
        for first, second, low, high, rule in ticks.all_links:
            order = rule == SAME and (first, second) in tables.ordered_pairs
            links[ends[first]] = Link(low, high, second, rule, order)
            links[ends[second]] = Link(-high, -low, first, rule, -order)
            ends[first], ends[second] = ends[first] + 1, ends[second] + 1
        # One more entry ends the last visit's links. It also stands for the ends of routes, which are never late.
        visits[count].first_link, visits[count].due = ends[count], horizon()
        self.data.visit_count, self.data.first_reload = count, ticks.first_reload
        self.data.visits = visits
        self.data.links = links
        return 0

    cdef int read_loads(self, ticks) except -1:
        """Fills in `loads`, and marks the two ends of each shipment as each other's `mate`."""
        mark_cold()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index pickup, delivery
        loads = ticks.loads
        self.data.loads = Loads(dimensions=loads.size if loads.needs_profiles else 0,
                                demand=<const int64_t*>self.share(loads.demand),
                                pickup=<const int64_t*>self.share(loads.pickup),
                                cargo=<const int64_t*>self.share(loads.cargo),
                                only_cargo=not (loads.demand.any() or loads.pickup.any()),
                                only_demand=not (loads.cargo.any() or loads.pickup.any()))
        for pickup, delivery, *_ in ticks.shipments.rides:
            visits[pickup].mate, visits[pickup].boarding_sign = delivery, 1
            visits[delivery].mate, visits[delivery].boarding_sign = pickup, -1
            self.data.has_shipments = True
        return 0

    cdef int read_relays(self, ticks) except -1:
        """Fills in `relays`, and gives each relay the group of its shipment and the pickup as its `mate`."""
        mark_cold()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Relays* relays = <Relays*>self.allocate(self.data.group_count + self.data.piece_count, sizeof(Relays))
        cdef Index visit, pickup, group
        for visit, (pickup, _, collects) in ticks.transfers.relays.items():
            group = visits[visit].group = visits[pickup].group
            visits[visit].mate, visits[visit].boarding_sign = pickup, 1 if collects else -1
            relays[group] = Relays(relays[group].first if relays[group].count else visit, relays[group].count + 1)
        self.data.relays, self.data.has_transfers = relays, ticks.transfers.is_used
        return 0

    cdef int read_groups(self, list groups, list pieces) except -1:
        """Fills in the members and the reward of each group and piece, and sets `has_priorities` and `has_prizes`.

        Each of `groups` and `pieces` is a list of its subgroups, and each subgroup is a list of visits.
        """
        mark_cold()
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index* members = <Index*>self.allocate(2 * self.data.visit_count + 1, sizeof(Index))
        cdef Index* first = <Index*>self.allocate(len(groups) + len(pieces) + 1, sizeof(Index))
        cdef Reward* rewards = <Reward*>self.allocate(len(groups) + len(pieces), sizeof(Reward))
        cdef Index* subgroup_starts = <Index*>self.allocate(self.data.visit_count, sizeof(Index))
        cdef Index group, visit, start, count = 0
        for group in range(len(groups)):
            for subgroup in groups[group]:
                start = count
                for visit in subgroup:
                    subgroup_starts[visit] = start
                    visits[visit].group, visits[visit].subgroup_size, members[count] = group, len(subgroup), visit
                    if not visits[visit].is_locked:  # The next member overwrites a locked one.
                        count += 1
                    rewards[group].importance += visits[visit].reward.importance
                    rewards[group].prize += visits[visit].reward.prize
                    self.data.has_priorities |= visits[visit].reward.importance > 1
            first[group + 1] = count
            self.data.has_prizes |= rewards[group].importance == 0 and len(groups[group]) > 0
        for group, piece in enumerate(pieces, len(groups)):
            for subgroup in piece:
                for visit in subgroup:
                    visits[visit].piece, members[count], count = group, visit, count + 1
                    self.data.has_divided_subgroups |= visits[visit].subgroup_size > len(subgroup)
                    rewards[group].importance += max(visits[visit].reward.importance, 1)
            first[group + 1] = count
        self.data.rewards, self.data.piece_count, self.data.subgroup_starts = rewards, len(pieces), subgroup_starts
        self.data.group_count, self.data.members, self.data.first_member = len(groups), members, first
        return 0

    cdef int read_kind(self, Kind* kind, ticks, Py_ssize_t index) except -1:
        """Fills in a kind from the problem's vehicle with this index, but for what `read_kinds` adds.

        A vehicle that drives in any case gets no fixed cost here, since using it for a visit does not add that cost.
        """
        mark_cold()
        cdef Leg last_leg
        vehicle, progress = ticks.problem.vehicles[index], ticks.underway.of(index)
        kind[0] = self.builder.read_kind(index)[0]
        # The shift ends well before the horizon, so that a leg without a road never fits in it.
        kind.departure.high = min(kind.departure.high, horizon() // 4)
        kind.shift.high = min(kind.shift.high, horizon() // 4)
        kind.max_visits = min(ticks.limits.by_vehicle[index].visits, INT32_MAX)
        # A vehicle under way that is already bound to pass its limit on travel gets no more visits than it has.
        if progress.last_stops is not None:
            kind.max_visits = len([stop for stop in progress.last_stops if stop < ticks.first_reload])
        kind.capacity = <const int64_t*>self.share(ticks.loads.capacity[index])
        kind.able = <const uint8_t*>self.share(ticks.skills.able[index])
        read_kind_trips(self, kind, ticks, index)
        kind.always_drives, kind.last_lock, kind.idle_curve = index in ticks.underway.progress, NONE, fixed_curve(0)
        if progress.locks:
            kind.last_lock = self.builder.read_stop(progress.locks[len(progress.locks) - 1])
        if kind.always_drives:
            last_leg = leg_between(&self.builder.model, kind, kind.last_lock, NONE)
            kind.idle_length, kind.idle_delay = last_leg.distance, last_leg.delay
            kind.idle_curve = curve_between(&self.builder.model, kind, kind.last_lock, NONE)
        else:
            kind.fixed_cost = vehicle.fixed_cost * ticks.scale
            kind.opening_cost = kind.fixed_cost + self.data.route_price
        return 0

    cdef int read_kinds(self, ticks, tables) except -1:
        """Fills in `kinds`, and the fields of `Data` that sum up the whole fleet."""
        mark_cold()
        cdef Data* data = &self.data
        cdef Kind* kinds = <Kind*>self.allocate(len(tables.kinds), sizeof(Kind))
        cdef Kind* kind = kinds
        travels = {travel: <size_t>self.read_travel(travel) for travel in set(ticks.travels)}
        rates, data.route_width = ticks.rates.by_vehicle, 2
        # `alike` lists the problem's vehicles that make up one kind, and the first stands for all of them.
        for alike in tables.kinds:
            self.read_kind(kind, ticks, alike[0])
            kind.travel = <const Travel*><size_t>travels[ticks.travels[alike[0]]]
            count = sum([ticks.count[other] for other in alike])
            kind.count = count if kind.always_drives else min(count, data.visit_count)
            data.route_width = max(data.route_width, 2 + kind.break_count)
            data.has_rests |= kind.rest_rule != NULL
            data.has_pauses |= kind.rest_rule != NULL or kind.break_count > 0
            data.has_fleet_choice |= kind.fixed_cost != kinds.fixed_cost or rates[alike[0]] != rates[0]
            data.has_fleet_choice |= ticks.prices.pay_steps[alike[0]] != ticks.prices.pay_steps[0]
            kind.number, kind = kind - kinds, kind + 1
        if travels:
            data.has_one_travel = len(travels) == 1
            data.travel = (<const Travel*><size_t>travels[tables.usual_travel])[0]
            data.distance_weight = min([rate.distance for rate in rates])
        data.skill_count, data.kind_count, data.kinds = ticks.skills.able.shape[1], len(tables.kinds), kinds
        return 0
