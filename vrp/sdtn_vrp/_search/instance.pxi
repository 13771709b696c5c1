"""Lays a problem out in C structures, and owns the memory of one search."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.instance cimport Data, Kind, Loads, Tie, Travel, Visit, distance

# Up to this many locations a Euclidean matrix stays in the cache. Beyond it, a square root is faster than a miss.
cdef Py_ssize_t TABULATED = 320
cdef Py_ssize_t TRANSPOSED = 4000  # a larger matrix is not worth a second copy


cdef class Instance:
    cdef Data data
    cdef list arrays

    def __cinit__(self, tables):
        ticks = tables.ticks
        self.arrays = []
        self.read_travel(ticks)
        self.read_visits(ticks, tables.orders)
        self.read_groups(tables.groups)
        self.read_kinds(ticks, tables.kinds)
        self.read_loads(ticks)
        self.data.route_price = tables.route_price
        self.data.has_shortcuts = tables.has_shortcuts
        weights = ticks.problem.weights
        self.data.distance_weight = weights.distance
        self.data.lateness_weight = weights.lateness
        self.data.worst_weight = weights.max_lateness
        self.data.prices_lateness = (weights.lateness + weights.max_lateness > 0
                                     and min(ticks.due, default=horizon()) < horizon())

    cdef void* allocate(self, Py_ssize_t count, size_t width) except NULL:
        """Zeroed memory that lives as long as the instance."""
        return <void*>self.share(np.zeros((count * width) // 8 + 1, np.int64))

    cdef const void* share(self, array) except? NULL:
        if array is None:
            return NULL
        self.arrays.append(np.ascontiguousarray(array))
        return <const void*><size_t>self.arrays[len(self.arrays) - 1].ctypes.data

    cdef const Time* transposed(self, matrix, const Time* shared) except? NULL:
        return shared if shared == NULL or np.array_equal(matrix, matrix.T) else <const Time*>self.share(matrix.T)

    cdef int read_travel(self, ticks) except -1:
        cdef Travel* travel = &self.data.travel
        cdef Index origin, target
        cdef Time* table
        places = ticks.problem.locations
        travel.distances = <const Time*>self.share(ticks.distances)
        travel.durations = <const Time*>self.share(None if ticks.durations is ticks.distances else ticks.durations)
        travel.coordinates = <const double*>self.share(places if ticks.distances is None else None)
        travel.locations = len(places if ticks.distances is None else ticks.distances)
        travel.scale = ticks.scale
        travel.bias = ticks.bias
        if travel.distances == NULL and travel.locations <= TABULATED:
            table = <Time*>self.allocate(travel.locations * travel.locations, sizeof(Time))
            for origin in range(travel.locations):
                for target in range(travel.locations):
                    table[origin * travel.locations + target] = distance(travel, origin, target)
            travel.distances = travel.distances_to = table
        elif TABULATED < travel.locations <= TRANSPOSED:
            travel.distances_to = self.transposed(ticks.distances, travel.distances)
            travel.durations_to = self.transposed(ticks.durations, travel.durations)
        return 0

    cdef int read_visits(self, ticks, set orders) except -1:
        cdef Index count = len(ticks.location), index, placed = 0
        cdef Visit* visits = <Visit*>self.allocate(count + 1, sizeof(Visit))
        cdef Tie* ties = <Tie*>self.allocate(2 * len(ticks.links), sizeof(Tie))
        demands = ticks.loads.demand[:, 0].tolist()
        own = [[] for _ in range(count)]
        for first, second, low, high, rule in ticks.links:
            order = int((first, second) in orders)
            own[first].append((low, high, second, rule, order))
            own[second].append((-high, -low, first, rule, -order))
        for index in range(count):
            lows, highs = zip(*ticks.windows[index])
            visits[index] = Visit(ticks.service[index], ticks.due[index], min(lows), max(highs), demands[index],
                                  ticks.location[index], ticks.skill[index], 0, NONE, 0, 0, placed)
            for low, high, mate, rule, order in own[index]:
                ties[placed] = Tie(low, high, mate, rule, order)
                placed += 1
        visits[count].first_tie = placed
        self.data.visit_count = count
        self.data.visits = visits
        self.data.ties = ties
        return 0

    cdef int read_loads(self, ticks) except -1:
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index pickup, delivery
        loads = ticks.loads
        self.data.loads = Loads(loads.size if loads.vary else 0, <const int64_t*>self.share(loads.demand),
                                <const int64_t*>self.share(loads.pickup), <const int64_t*>self.share(loads.cargo),
                                not (loads.demand.any() or loads.pickup.any()))
        for pickup, delivery, *_ in ticks.rides:
            visits[pickup].mate, visits[pickup].boards = delivery, 1
            visits[delivery].mate, visits[delivery].boards = pickup, -1
            self.data.has_shipments = True
        return 0

    cdef int read_groups(self, list groups) except -1:
        cdef Visit* visits = <Visit*>self.data.visits
        cdef Index* members = <Index*>self.allocate(self.data.visit_count, sizeof(Index))
        cdef Index* first = <Index*>self.allocate(len(groups) + 1, sizeof(Index))
        cdef Index group, visit, count = 0
        for group in range(len(groups)):
            for crew in groups[group]:
                for visit in crew:
                    visits[visit].group, visits[visit].crew_size, members[count] = group, len(crew), visit
                    count += 1
            first[group + 1] = count
        self.data.group_count, self.data.members, self.data.first_member = len(groups), members, first
        return 0

    cdef int read_kinds(self, ticks, list alike) except -1:
        cdef Kind* kinds = <Kind*>self.allocate(len(alike), sizeof(Kind))
        cdef const uint8_t* able = <const uint8_t*>self.share(ticks.able)
        cdef Py_ssize_t kind, index
        self.data.skill_count = ticks.able.shape[1]
        for kind in range(len(alike)):
            index = alike[kind][0]
            vehicle, (opens, closes) = ticks.problem.vehicles[index], ticks.shifts[index]
            count = min(sum([ticks.count[other] for other in alike[kind]]), self.data.visit_count)
            kinds[kind] = Kind(opens, min(closes, horizon() // 4), ticks.max_duration[index],
                               <const int64_t*>self.share(ticks.loads.capacity[index]),
                               vehicle.fixed_cost * ticks.scale, able + index * self.data.skill_count, vehicle.start,
                               vehicle.end, count)
            self.data.has_fleet_choice |= kinds[kind].fixed_cost != kinds[0].fixed_cost
        self.data.kind_count = len(alike)
        self.data.kinds = kinds
        return 0
