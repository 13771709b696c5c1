"""The owner of a `Timing`, and its face for Python. A route goes by the point of its departure."""

import numpy as np

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Difference, Index, Interval


ARRIVING = ON_ARRIVAL


cdef void* allocate(list owner, Py_ssize_t size) except NULL:
    owner.append(np.zeros(size // 8 + 1, np.int64))
    return <void*><size_t>owner[len(owner) - 1].ctypes.data


cdef const Break* read_breaks(list given, list owner) except NULL:
    cdef Py_ssize_t count = sum([len(pause.windows) for pause in given]), k
    cdef Break* rules = <Break*>allocate(owner, len(given) * sizeof(Break) + count * sizeof(Interval))
    cdef Interval* window = <Interval*>(rules + len(given))
    for k, pause in enumerate(given):
        rules[k].duration, rules[k].not_before, rules[k].may_skip = pause.duration, pause.not_before, pause.may_skip
        rules[k].at_stops = pause.at_stops
        rules[k].after.low, rules[k].after.high = pause.after
        rules[k].windows, rules[k].window_count = window, len(pause.windows)
        for window.low, window.high in pause.windows:
            window += 1
    return rules


cdef const Rest* read_rest(given, list owner) except? NULL:
    if given is None:
        return NULL
    cdef Rest* rule = <Rest*>allocate(owner, sizeof(Rest))
    rule.limit, rule.duration, rule.longest, rule.is_paid = given[:4]
    rule.past, rule.driven, rule.driven_on, rule.travel_left, rule.is_homeward = given[4:]
    return rule


cdef bint call_back(void* context) noexcept nogil:
    with gil:
        try:
            return (<list>context)[0]()
        except BaseException as error:
            (<list>context).append(error)
    return True


cdef class Timekeeper:
    """Its network stays free for the calls of its one user."""

    def __init__(self, network):
        self.network, self.rules = network, []
        self.timing.bounds = self.timing.net = native.borrow(network)
        native.give_back(network)
        self.timing.is_exact, self.timing.is_sure, self.timing.most_steps = True, True, THOROUGH_STEPS
        reserve_stops(&self.timing)
        self.check()

    def __dealloc__(self):
        PyMem_RawFree(self.timing.stops)
        PyMem_RawFree(self.timing.journal)
        PyMem_RawFree(self.timing.open)
        PyMem_RawFree(self.timing.turns)
        PyMem_RawFree(self.timing.places)
        PyMem_RawFree(self.timing.kept)
        PyMem_RawFree(self.timing.legs)
        PyMem_RawFree(self.timing.labels)

    cdef Timekeeper copy(self):
        cdef Timekeeper twin = Timekeeper(self.network.copy())
        twin.rules, twin.timing.is_exact = self.rules, self.timing.is_exact
        twin.timing.most_steps = self.timing.most_steps
        memcpy(twin.timing.stops, self.timing.stops, native.point_limit(self.timing.net) * sizeof(Stop))
        return twin

    def check(self):
        native.check(self.timing.error)

    def add_route(self, Index start, list breaks, rest):
        add_route(&self.timing, start, read_breaks(breaks, self.rules), len(breaks), read_rest(rest, self.rules))
        self.check()

    def set_legs(self, Index start, list legs):
        """Of a route whose breaks are lifted, each as its constraint and the `stay`, `setup`, `is_closed` and `barred`.
        """
        cdef Difference row = Difference(0, 0, 0)
        cdef Stop* stop
        reserve_stops(&self.timing)
        self.check()
        for handle, stay, setup, is_closed, barred in legs:
            native.check(native.constraint(self.timing.net, handle, &row))
            note_leg(&self.timing, start, row.a, row.b, stay, -row.w, handle)
            stop = &self.timing.stops[row.a]
            stop.setup, stop.is_closed, stop.barred = setup, is_closed, barred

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
        """Of the breaks that are attached."""
        cdef const Stop* pauses = self.timing.stops + start + 2
        cdef Index k
        return [pauses[k].next for k in range(self.timing.stops[start].break_count) if pauses[k].origin != LIFTED]

    def origin(self, Index point):
        return self.timing.stops[point].origin

    def is_of_pause(self, Index point, int64_t handle):
        return is_of_pause(&self.timing, point, handle)

    def attach_rests(self, Index start, list rests):
        """By leg and then by break, as `rests` gives them. False unless they are enough."""
        cdef Py_ssize_t k
        self.timing.kept_count = 0
        keep_rests(&self.timing, start)
        if len(rests) != self.timing.kept_count:
            return False
        for k in range(len(rests)):
            change_stop(&self.timing, self.timing.kept[k].point).wanted = rests[k]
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
        """By leg: the time from its origin's start until it may be driven, what was driven before it where the legs
        before are past, its travel, and the set-up at its end.
        """
        cdef Leg leg
        read_legs(&self.timing, start, NULL)
        self.check()
        return [(leg.delay - leg.travel - leg.setup, leg.driven, leg.travel, leg.setup)
                for leg in self.timing.legs[:self.timing.leg_count]]

    def cheapen(self, Index start):
        """Moves the route's attached pauses to where the network's penalties cost least."""
        self.timing.open_count = 0
        let_move(&self.timing, start)
        noted(&self.timing, native.solve_latest(self.timing.net))
        price_times(&self.timing)
        cheapen_breaks(&self.timing)
        self.check()

    def fit(self, starts):
        """Attaches the breaks of these routes. None if it could not tell whether they fit."""
        cdef list owner = []
        cdef Index* routes = <Index*>allocate(owner, len(starts) * sizeof(Index))
        cdef Index k
        for k, start in enumerate(starts):
            routes[k] = start
        self.timing.is_sure = True
        noted(&self.timing, native.solve_latest(self.timing.net))
        is_found = fit_breaks(&self.timing, routes, len(starts), True)
        self.check()
        return is_found if is_found or self.timing.is_sure else None

    def show(self, Index start, on_places, int64_t steps):
        """Calls it with the route's breaks attached in each way that fits, until it answers true."""
        cdef list context = [on_places]
        self.timing.open_count, self.timing.most_steps = 0, steps
        let_move(&self.timing, start)
        noted(&self.timing, native.solve_latest(self.timing.net))  # or else each frame would solve all routes anew
        show_places(&self.timing, EVERY_BREAK, call_back, <void*>context)
        self.timing.most_steps = THOROUGH_STEPS
        for error in context[1:]:
            raise error
        self.check()
