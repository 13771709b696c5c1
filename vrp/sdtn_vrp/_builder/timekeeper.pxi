"""The owner of a `Timing`, and its face for Python. A route goes by the point of its departure."""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Difference, Handle, Index, Interval

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._builder.windows cimport Settling, WindowWriter, begin_settling, end_settling, settle_stop
from sdtn_vrp._rules.setups.route cimport setup_between
from sdtn_vrp._rules.traffic.scheduler cimport EXACT, KEEP
from sdtn_vrp._rules.transfers.route cimport are_one_stop


ARRIVING, NO_PLACE, NO_POINT = ON_ARRIVAL, LIFTED, NONE


cdef bint call_back(void* context) noexcept nogil:
    with gil:
        try:
            return (<list>context)[0]()
        except BaseException as error:
            (<list>context).append(error)
    return True


cdef class Timekeeper:
    """Its network stays free for the calls of its one user."""

    def __init__(self, network, RouteBuilder builder not None):
        self.network, self.builder, self.timing.model, self.timing.max_lateness_point = network, builder, &builder.model, NONE
        self.timing.bounds = self.timing.net = native.borrow(network)
        native.give_back(network)
        self.timing.is_exact, self.timing.is_exhaustive, self.timing.most_steps = True, True, THOROUGH_STEPS
        reserve_stops(&self.timing)
        self.check()

    def __dealloc__(self):
        PyMem_RawFree(self.timing.stops)
        PyMem_RawFree(self.timing.journal)
        PyMem_RawFree(self.timing.movable_routes)
        PyMem_RawFree(self.timing.turns)
        PyMem_RawFree(self.timing.places)
        PyMem_RawFree(self.timing.kept)
        PyMem_RawFree(self.timing.legs)
        PyMem_RawFree(self.timing.labels)
        PyMem_RawFree(self.timing.scheduler.marks)
        PyMem_RawFree(self.timing.scheduler.members)
        PyMem_RawFree(self.timing.scheduler.events)
        PyMem_RawFree(self.timing.scheduler.candidates)
        PyMem_RawFree(self.timing.scheduler.labels)
        PyMem_RawFree(self.timing.scheduler.best)
        PyMem_RawFree(self.timing.scheduler.wishes)
        PyMem_RawFree(self.timing.scheduler.timed)

    cdef Timekeeper copy(self):
        cdef Timekeeper twin = Timekeeper(self.network.copy(), self.builder)
        twin.timing.max_lateness_point, twin.timing.is_exact = self.timing.max_lateness_point, self.timing.is_exact
        twin.timing.most_steps = self.timing.most_steps
        memcpy(twin.timing.stops, self.timing.stops, native.point_limit(self.timing.net) * sizeof(Stop))
        return twin

    def check(self):
        native.check(self.timing.error)

    def add_route(self, kind, list stops, list points, list travels=None):
        mark_cold()
        cdef const Kind* vehicle = self.builder.read_kind(kind)
        cdef Index start = native.check(add_vehicle(self.timing.net, vehicle, 2 + vehicle.break_count)), rank
        cdef native.Curve curve
        cdef Handle limit
        ends, points, legs = [None] + stops + [None], [start] + points + [start + 1], []
        for rank in range(len(stops) + 1):
            if travels is None:
                curve = curve_between(self.timing.model, vehicle, self.builder.read_stop(ends[rank]),
                                      self.builder.read_stop(ends[rank + 1]))
            else:
                curve = fixed_curve(self.builder.delay(kind, ends[rank], ends[rank + 1], travels[rank]))
            legs.append(native.check(native.add_delay(self.timing.net, points[rank], points[rank + 1], &curve)))
        native.check(limit_duration(self.timing.net, vehicle, start, &limit))
        add_route(&self.timing, start, vehicle)
        self.set_legs(start, stops, legs)
        return start, legs, None if limit == NONE else limit

    def set_legs(self, Index start, list stops, list legs, list barred=None):
        mark_cold()
        reserve_stops(&self.timing)
        self.check()
        cdef const Model* model = self.timing.model
        cdef const Kind* kind = self.timing.stops[start].kind
        cdef Difference row = Difference(0, 0, 0)
        cdef Index origin = NONE, target, rank
        cdef Stop* stop
        for rank in range(len(legs)):
            target = self.builder.read_stop(stops[rank]) if rank < len(stops) else NONE
            native.check(native.constraint(self.timing.net, legs[rank], &row))
            note_leg(&self.timing, start, row.a, row.b, stay_at(model, kind, origin), -row.w, legs[rank])
            stop = &self.timing.stops[row.a]
            stop.visit, stop.setup = origin, setup_between(model, kind, origin, target)
            stop.takes_no_pause = are_one_stop(model, origin, target, kind.travel.first_point)
            stop.barred_breaks, origin = barred[rank] if barred else 0, target

    def set_pauses(self, Index start, breaks, rest):
        mark_cold()
        cdef Kind* kind = <Kind*>self.builder.allocate(1, sizeof(Kind))
        kind[0] = self.timing.stops[start].kind[0]
        kind.breaks, kind.rest = read_breaks(self.builder, breaks), read_rest(self.builder, rest, kind)
        add_route(&self.timing, start, kind)
        self.check()

    def settle_windows(self, Index start, bint with_releases):
        mark_cold()
        cdef Model model = self.builder.model
        if not model.has_route_windows:
            return
        cdef Memory memory = Memory()
        cdef Interval* scratch = <Interval*>memory.scratch(model.most_windows, sizeof(Interval))
        cdef WindowWriter writer = WindowWriter(self.timing.net, NULL, scratch, &self.timing.error)
        cdef Settling route = begin_settling(&writer, &model, self.timing.stops[start].kind, start)
        cdef Index point = self.timing.stops[start].next
        model.has_releases &= with_releases
        while point != start + 1:
            settle_stop(&route, self.timing.stops[point].visit, point)
            point = self.timing.stops[point].next
        end_settling(&route)
        self.check()

    def add_prices(self, dict points, list starts):
        mark_cold()
        cdef Index start
        if self.timing.model.max_lateness_rate:
            point = self.network.add_point()
            reserve_stops(&self.timing)
            price_max_lateness(&self.timing, point)
        self.check()
        for visit, point in points.items():
            price_visit(&self.timing, self.builder.read_stop(visit), point)
        for start in starts:
            price_duration(&self.timing, self.timing.stops[start].kind, start)
        self.check()

    def schedule(self, dict points, list starts, dict times, bint keeps):
        mark_cold()
        cdef Memory memory = Memory()
        cdef Index* by_stop = <Index*>memory.scratch(self.timing.model.stop_count, sizeof(Index))
        cdef Index* changed = <Index*>memory.scratch(len(starts), sizeof(Index))
        cdef Index point
        self.builder.read_coupling()
        for point in range(self.timing.model.stop_count):
            by_stop[point] = NONE
        for stop, point in points.items():
            by_stop[<Index>stop] = point
        for point in range(len(starts)):
            changed[point] = starts[point]
        reserve_stops(&self.timing)
        self.check()
        for point, time in times.items():
            self.timing.stops[point].time = time
        self.timing.points = by_stop
        schedule_routes(&self.timing, changed, len(starts), KEEP if keeps else EXACT)
        self.timing.points = NULL
        self.check()
        return [self.timing.stops[point].time for point in range(native.point_limit(self.timing.net))]

    def push(self):
        return open_frame(&self.timing)

    def rollback(self, Py_ssize_t frame):
        close_frame(&self.timing, frame, False)

    def attach(self, Index point, Index place):
        """The route's first break that is lifted. False if it has no such place."""
        if not is_place(&self.timing, point, place):
            return False
        attach_break(&self.timing, point, place)
        self.check()
        return True

    def lift(self, Index start):
        lift_breaks(&self.timing, start)

    def places(self, Index start):
        """Returns the places of the route's breaks that are attached."""
        cdef const Stop* pauses = self.timing.stops + start + 2
        cdef Index k
        return [pauses[k].next for k in range(self.timing.stops[start].break_count) if pauses[k].origin != LIFTED]

    def is_of_pause(self, Index point, int64_t handle):
        return is_of_pause(&self.timing, point, handle)

    def attach_rests(self, Index start, list rests):
        """Attaches rests, counted by leg and then by break as `rests` gives them. Returns whether they suffice."""
        cdef Py_ssize_t k
        self.timing.kept_count = 0
        keep_rests(&self.timing, start)
        if len(rests) != self.timing.kept_count:
            return False
        for k in range(len(rests)):
            change_stop(&self.timing, self.timing.kept[k].point).wanted_rests = rests[k]
        is_attached = attach_rests(&self.timing, start)
        self.check()
        return is_attached

    def rests(self, Index start):
        """Empty unless they are attached."""
        cdef Py_ssize_t k
        self.timing.kept_count = 0
        if self.timing.stops[start].has_rests:
            keep_rests(&self.timing, start)
        self.check()
        return [self.timing.kept[k].best for k in range(self.timing.kept_count)]

    def driving(self, Index start):
        """Returns four times for each leg: from its origin's start until it may be driven, what was driven before it
        if the legs before are past, its travel, and the set-up at its end.
        """
        cdef DrivenLeg leg
        read_legs(&self.timing, start, NULL)
        self.check()
        return [(leg.delay - leg.travel - leg.setup, leg.driven, leg.travel, leg.setup)
                for leg in self.timing.legs[:self.timing.leg_count]]

    def cheapen(self, Index start):
        """Moves the route's attached pauses to where the network's penalties cost least."""
        self.timing.movable_count = 0
        let_move(&self.timing, start)
        record_error(&self.timing, native.solve_latest(self.timing.net))
        price_times(&self.timing)
        cheapen_breaks(&self.timing)
        self.check()

    def fit(self, Index start):
        """Attaches the route's breaks. None if it could not tell whether they fit."""
        self.timing.is_exhaustive = True
        record_error(&self.timing, native.solve_latest(self.timing.net))
        is_found = fit_breaks(&self.timing, &start, 1, True)
        self.check()
        return is_found if is_found or self.timing.is_exhaustive else None

    def show(self, Index start, on_places, int64_t steps):
        """Calls it with the route's breaks attached in each way that fits, until it answers true."""
        cdef list context = [on_places]
        self.timing.movable_count, self.timing.most_steps = 0, steps
        let_move(&self.timing, start)
        # or else each frame would solve all routes anew
        record_error(&self.timing, native.solve_latest(self.timing.net))
        show_places(&self.timing, EVERY_BREAK, call_back, <void*>context)
        self.timing.most_steps = THOROUGH_STEPS
        for error in context[1:]:
            raise error
        self.check()
