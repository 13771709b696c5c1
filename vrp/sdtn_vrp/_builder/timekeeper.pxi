"""This file has the class that owns a `Timing` and lets Python use it. compiled.pyi has further details."""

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


# These are Python's names for the constants in a break's place, which compiled.pxd describes.
ARRIVING, NO_PLACE, NO_POINT = ON_ARRIVAL, LIFTED, NONE


cdef bint call_back(void* context) noexcept nogil:
    """Calls the Python function at the head of the list `context`, and returns its answer.

    If the function raises an exception, this appends it to the list and returns True, which ends the search for places.
    """
    with gil:
        try:
            return (<list>context)[0]()
        except BaseException as error:
            (<list>context).append(error)
    return True


cdef Index* point_array(Memory memory, const Model* model, dict points) except NULL:
    """Returns a new array with the point of each stop, which is NONE for a stop that `points` lacks."""
    cdef Index* point_by_stop = <Index*>memory.scratch(model.stop_count + 1, sizeof(Index))
    cdef Index stop
    for stop in range(model.stop_count):
        point_by_stop[stop] = points.get(stop, NONE)
    return point_by_stop


cdef class Timekeeper:
    """A `Timekeeper` states routes in a network, and keeps their pauses, which are breaks and rests.

    A route is identified by the point of its departure. A pause is *attached* while its constraints are in the network,
    and otherwise *lifted*. The timekeeper keeps a pointer to the network without holding the engine's reservation on
    it. So the network's Python methods still work, but only one caller may use the two at a time.
    """

    def __init__(self, network, RouteBuilder builder not None):
        self.network, self.builder = network, builder
        self.timing.model, self.timing.max_lateness_point = &builder.model, NONE
        self.timing.bounds = self.timing.net = native.borrow(network)
        native.give_back(network)
        self.timing.is_exact, self.timing.is_exhaustive, self.timing.most_steps = True, True, THOROUGH_STEPS
        reserve_stops(&self.timing)
        reserve(&self.timing, &self.timing.gap_penalties, &self.timing.gap_penalty_capacity,
                2 * builder.model.gap_count + 1, sizeof(Handle))
        self.check()

    def __dealloc__(self):
        PyMem_RawFree(self.timing.stops)
        PyMem_RawFree(self.timing.gap_penalties)
        PyMem_RawFree(self.timing.journal)
        PyMem_RawFree(self.timing.movable_routes)
        PyMem_RawFree(self.timing.turns)
        PyMem_RawFree(self.timing.places)
        PyMem_RawFree(self.timing.saved_rests)
        PyMem_RawFree(self.timing.legs)
        PyMem_RawFree(self.timing.labels)
        PyMem_RawFree(self.timing.scheduler.flags)
        PyMem_RawFree(self.timing.scheduler.members)
        PyMem_RawFree(self.timing.scheduler.events)
        PyMem_RawFree(self.timing.scheduler.candidates)
        PyMem_RawFree(self.timing.scheduler.labels)
        PyMem_RawFree(self.timing.scheduler.best)
        PyMem_RawFree(self.timing.scheduler.desired_times)
        PyMem_RawFree(self.timing.scheduler.timed_routes)

    cdef Timekeeper copy(self):
        """Returns a timekeeper with the same routes and pauses, in a copy of the network."""
        cdef Timekeeper twin = Timekeeper(self.network.copy(), self.builder)
        twin.timing.max_lateness_point, twin.timing.is_exact = self.timing.max_lateness_point, self.timing.is_exact
        twin.timing.most_steps = self.timing.most_steps
        memcpy(twin.timing.stops, self.timing.stops, native.point_limit(self.timing.net) * sizeof(Stop))
        memcpy(twin.timing.gap_penalties, self.timing.gap_penalties, 2 * self.timing.model.gap_count * sizeof(Handle))
        return twin

    def check(self):
        """Raises the exception for the first error that the `Timing` has recorded, if there is one."""
        native.check(self.timing.error)

    def add_route(self, kind, list stops, list points, list travels=None):
        """Adds a route through these stops, which have these `points` already. Its pauses are lifted.

        Returns the departure point, the handles of the legs, and the handle of the limit on the duration or None.
        `travels`, if given, replace the legs' travel times.
        """
        mark_cold()
        cdef const Kind* vehicle = self.builder.read_kind(kind)
        cdef Index departure_point = native.check(add_vehicle(self.timing.net, vehicle, 2 + vehicle.break_count))
        cdef Index rank
        cdef native.Curve curve
        cdef Handle limit
        ends, legs = [None] + stops + [None], []
        points = [departure_point] + points + [return_point(departure_point)]
        for rank in range(len(stops) + 1):
            if travels is None:
                curve = curve_between(self.timing.model, vehicle, self.builder.read_stop(ends[rank]),
                                      self.builder.read_stop(ends[rank + 1]))
            else:
                curve = fixed_curve(self.builder.delay(kind, ends[rank], ends[rank + 1], travels[rank]))
            legs.append(native.check(native.add_delay(self.timing.net, points[rank], points[rank + 1], &curve)))
        native.check(limit_duration(self.timing.net, vehicle, departure_point, &limit))
        add_route(&self.timing, departure_point, vehicle)
        self.set_legs(departure_point, stops, legs)
        return departure_point, legs, None if limit == NONE else limit

    def set_legs(self, Index departure_point, list stops, list legs, list barred=None):
        """Records the stops of a route, and the handles of the legs that the caller has given it in the network.

        The route's pauses must be lifted. `barred` has a mask for each leg, in which bit k is set if the load there is
        too much for break k.
        """
        mark_cold()
        reserve_stops(&self.timing)
        self.check()
        cdef const Model* model = self.timing.model
        cdef const Kind* kind = self.timing.stops[departure_point].kind
        cdef Difference constraint = Difference(0, 0, 0)
        cdef Index origin = NONE, target, rank
        cdef Stop* stop
        for rank in range(len(legs)):
            target = self.builder.read_stop(stops[rank]) if rank < len(stops) else NONE
            native.check(native.constraint(self.timing.net, legs[rank], &constraint))
            record_leg(&self.timing, departure_point, constraint.a, constraint.b, stay_at(model, kind, origin),
                       -constraint.w, legs[rank])
            stop = &self.timing.stops[constraint.a]
            stop.visit, stop.setup = origin, setup_between(model, kind, origin, target)
            stop.takes_no_pause = are_one_stop(model, origin, target, kind.travel.first_transfer_location)
            stop.barred_breaks = barred[rank] if barred else 0
            origin = target

    def set_pauses(self, Index departure_point, breaks, rest):
        """Replaces the rules of a route's breaks and rests, which must be lifted. A call of `set_legs` must follow.

        `breaks` must have one entry for each break of the vehicle. The caller must set any new windows in the network.
        """
        mark_cold()
        cdef Kind* kind = <Kind*>self.builder.allocate(1, sizeof(Kind))
        kind[0] = self.timing.stops[departure_point].kind[0]
        kind.breaks, kind.rest_rule = read_breaks(self.builder, breaks), read_rest(self.builder, rest, kind)
        add_route(&self.timing, departure_point, kind)
        self.check()

    def settle_windows(self, Index departure_point, bint with_releases):
        """Gives the route's points the windows that depend on its vehicle and on the order of its stops.

        A window that bounds the start of a set-up is moved later by that set-up. If `with_releases`, the departure and
        each reload also wait until the goods of their trip are released.
        """
        mark_cold()
        cdef Model model = self.builder.model  # This is a copy, so that its releases can be switched off.
        if not model.has_route_windows:
            return
        cdef Memory memory = Memory()
        cdef Interval* scratch = <Interval*>memory.scratch(model.most_windows, sizeof(Interval))
        cdef WindowWriter writer = WindowWriter(net=self.timing.net, twin=NULL, scratch=scratch,
                                                error=&self.timing.error)
        cdef Settling settling = begin_settling(&writer, &model, self.timing.stops[departure_point].kind,
                                                departure_point)
        cdef Index point = self.timing.stops[departure_point].next
        model.has_releases &= with_releases
        while point != return_point(departure_point):
            settle_stop(&settling, self.timing.stops[point].visit, point)
            point = self.timing.stops[point].next
        end_settling(&settling)
        self.check()

    def add_prices(self, dict points, list departure_points):
        """Adds the penalties of these stops and routes to the network. `points` maps each stop to its point."""
        mark_cold()
        cdef Memory memory = Memory()
        cdef Index departure_point
        if self.timing.model.max_lateness_rate:
            point = self.network.add_point()
            reserve_stops(&self.timing)
            price_max_lateness(&self.timing, point)
        self.check()
        if self.timing.model.gap_count:
            self.timing.points = point_array(memory, self.timing.model, points)
        for visit, point in points.items():
            price_visit(&self.timing, self.builder.read_stop(visit), point)
        self.timing.points = NULL
        for departure_point in departure_points:
            price_return(&self.timing, departure_point, True)
            price_duration(&self.timing, self.timing.stops[departure_point].kind, departure_point)
        self.check()

    def schedule(self, dict points, list departure_points, dict times, bint keeps, list waits):
        """Chooses the times of these routes in traffic and the places of their breaks, as cheaply as it can.

        Returns a list of times that is indexed by point. `points` maps each stop to its point. `times` maps points to
        the times of a known schedule, which is also tried, so the result is no worse. If `keeps` is true, routes that
        have all their times keep them, moved only as the network requires, unless they would exceed a limit on travel.
        `waits` has each pair of points of which the second waits for the first at a resource. Prices must have been
        added, and pauses attached.
        """
        mark_cold()
        cdef Memory memory = Memory()
        cdef Index* point_by_stop = point_array(memory, self.timing.model, points)
        cdef Index* changed = <Index*>memory.scratch(len(departure_points), sizeof(Index))
        cdef Wait* pairs = <Wait*>memory.scratch(len(waits), sizeof(Wait))
        cdef Index point, k
        self.builder.read_coupling()
        for k in range(len(waits)):
            pairs[k].first, pairs[k].second = waits[k]
        for k in range(len(departure_points)):
            changed[k] = departure_points[k]
        reserve_stops(&self.timing)
        self.check()
        for point, time in times.items():
            self.timing.stops[point].time = time
        self.timing.points, self.timing.waits, self.timing.wait_count = point_by_stop, pairs, len(waits)
        schedule_routes(&self.timing, changed, len(departure_points), KEEP if keeps else EXACT)
        self.timing.points, self.timing.waits, self.timing.wait_count = NULL, NULL, 0
        self.check()
        return [self.timing.stops[point].time for point in range(native.point_limit(self.timing.net))]

    def push(self):
        """Opens a frame on the network and the routes, and returns the number that `rollback` needs."""
        return open_frame(&self.timing)

    def rollback(self, Py_ssize_t frame):
        """Closes the innermost frame, for which `push` returned `frame`, and undoes its changes."""
        close_frame(&self.timing, frame, keeps=False)

    def attach(self, Index point, Index place):
        """Attaches the break with this point, which must be its route's first lifted one.

        `place` is a number from places.py, which as a rule is the point that the break's leg begins at. Returns False
        if the route has no such place.
        """
        if not is_place(&self.timing, point, place):
            return False
        attach_break(&self.timing, point, place)
        self.check()
        return True

    def lift(self, Index departure_point):
        """Removes the constraints of the route's breaks and rests."""
        lift_pauses(&self.timing, departure_point)

    def places(self, Index departure_point):
        """Returns the places of the route's attached breaks, as the numbers that places.py converts."""
        cdef const Stop* pauses = self.timing.stops + first_break_point(departure_point)
        cdef Index k
        # The `next` of a break's `Stop` is its place.
        return [pauses[k].next for k in range(self.timing.stops[departure_point].break_count)
                if pauses[k].origin != LIFTED]

    def is_of_pause(self, Index point, int64_t handle):
        """Returns whether a constraint belongs to a break or a rest. `point` is the constraint's first point."""
        return is_of_pause(&self.timing, point, handle)

    def attach_rests(self, Index departure_point, list rests):
        """Attaches a route's lifted rests, given in the form that the method `rests` returns.

        The breaks must be attached. Returns False, and leaves the rests lifted, if they don't suit the route or are too
        few for its driving.
        """
        cdef Py_ssize_t k
        self.timing.saved_rest_count = 0
        save_route_rests(&self.timing, departure_point)  # This lists the points that `rests` has a number for.
        if len(rests) != self.timing.saved_rest_count:
            return False
        for k in range(len(rests)):
            change_stop(&self.timing, self.timing.saved_rests[k].point).wanted_rests = rests[k]
        is_attached = attach_rests(&self.timing, departure_point)
        self.check()
        return is_attached

    def rests(self, Index departure_point):
        """Returns one number for each leg, and then one for each break. The list is empty if the rests are lifted.

        A leg's number is how many rests it has. A break's number says which of its leg's rests it overlaps, counted
        from 1, and is 0 for none. So with two legs and one break, [0, 2, 1] means that the second leg has two rests,
        and that the break overlaps the first of them.
        """
        cdef Py_ssize_t k
        self.timing.saved_rest_count = 0
        if self.timing.stops[departure_point].has_rests:
            save_route_rests(&self.timing, departure_point)
        self.check()
        return [self.timing.saved_rests[k].choice for k in range(self.timing.saved_rest_count)]

    def driving(self, Index departure_point):
        """Returns (stay, driving before, travel, set-up) for each leg of a route that has a rule on rests.

        The stay is the time from the start of service at the leg's origin until the travel may begin. The driving
        before is 0, except where a vehicle on the road is planned anew. For the leg that it is on, that is then how
        long it has driven since its last rest, and the travel is only what is left of the leg.
        """
        cdef DrivenLeg leg
        read_legs(&self.timing, departure_point, bounds=NULL)
        self.check()
        return [(leg.delay - leg.travel - leg.setup, leg.driven_before, leg.travel, leg.setup)
                for leg in self.timing.legs[:self.timing.leg_count]]

    def cheapen(self, Index departure_point):
        """Moves the route's attached pauses to the places with the least penalties that a bounded search finds."""
        self.timing.movable_count = 0
        make_movable(&self.timing, departure_point)
        record_error(&self.timing, native.solve_latest(self.timing.net))
        price_times(&self.timing)
        cheapen_pauses(&self.timing)
        self.check()

    def fit(self, Index departure_point):
        """Attaches the route's pauses so that the network is feasible, and moves those of other routes if it must.

        Returns whether they fit, or None if the search was cut short before it could tell.
        """
        self.timing.is_exhaustive = True
        record_error(&self.timing, native.solve_latest(self.timing.net))
        is_found = fit_pauses(&self.timing, &departure_point, count=1, may_move_others=True)
        self.check()
        return is_found if is_found or self.timing.is_exhaustive else None

    def show(self, Index departure_point, on_places, int64_t steps):
        """Calls `on_places` with the route's breaks attached in each way that fits, until it returns True.

        Each way comes with the first rests that fit it. The search tries about `steps` places at most, and leaves the
        pauses as they were.
        """
        cdef list context = [on_places]
        self.timing.movable_count, self.timing.most_steps = 0, steps
        make_movable(&self.timing, departure_point)
        # Solve before any frame is opened, or else each frame would solve all routes anew.
        record_error(&self.timing, native.solve_latest(self.timing.net))
        for_each_arrangement(&self.timing, EVERY_BREAK, call_back, <void*>context)
        self.timing.most_steps = THOROUGH_STEPS
        if len(context) > 1:  # `on_places` has raised this exception.
            raise context[1]
        self.check()
