# Routes with their breaks and rests in a network, which prices their times. The search, a plan and a timetable all keep
# them here.
#
# A route's points are its departure, its return and its breaks, in that order. Its breaks are attached in their order,
# and lifted all together. A break's *place* is one of:
# - a visit or the departure: last on the leg from there
# - an earlier break: just ahead of that one
# - ON_ARRIVAL plus one of the first: in traffic a break is taken at a stop, and this is after the leg's drive
# - the return, or NONE for before the departure: it is skipped
#
# Rests have no points. They are attached after the breaks, as a number for each leg, and are lifted with them.

from libc.stdint cimport int64_t, uint32_t

from sdtn.native cimport Curve, Handle, Index, Interval, Net, Time, domains, horizon

from sdtn_vrp._builder.model cimport Kind, Leg, Model, Windows
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._rules.traffic.scheduler cimport Effort, Scheduler

cdef enum:
    LIFTED = -2  # in place of a break's origin, or of its place
    ON_ARRIVAL = 1 << 29
    MOST_BREAKS = 32  # of a vehicle
    THOROUGH_STEPS = 40000  # places that are tried, in a search for them that is meant to be complete

cdef enum Tie:  # a break's constraints
    LEAST_AFTER
    MOST_AFTER
    FROM_PREVIOUS
    TO_NEXT
    LONGER_LEG
    WITH_RESTS  # the whole leg
    TO_REST  # the drive to the rest that it is within
    FROM_REST
    TIES

cdef struct Stop:  # what is kept for each point
    Index departure  # the departure of its route, while it is on one
    Index next  # where its leg leads, or NONE. For a break: its place, which is tried first while it is lifted
    Index origin  # of a break's leg
    Index break_count  # of a departure's route
    Index visit  # This is the point's stop in the model, or NONE for a departure.
    bint takes_no_pause  # its leg takes no break
    bint is_on_arrival  # a break
    bint is_priced  # a visit has its penalties, whose handles are its ties
    Time stay  # from its start until its vehicle may drive on
    Time delay  # of its leg, without breaks. In traffic it is a bound from below
    Time setup  # the last part of that, in which no pause may fall
    uint32_t barred_breaks  # a bit for each break that the leg's load is too much for
    Handle leg
    Handle ties[<int>TIES]  # or NONE
    const Break* break_rule  # NULL unless it is a break
    const Rest* rest_rule  # of a departure's route, or NULL
    const Kind* kind  # This is the vehicle of a departure's route.
    bint has_rests  # that route's are attached
    bint wants_rests  # as `wanted_rests` has them, the next time that they are
    Index rests  # on its leg. For a break: which of those it is within, counted from 1, or 0
    Index wanted_rests  # the same, for `attach_rests`
    Handle rest_tie  # unless `rests` is 0
    # The scheduler of _rules/traffic fills these.
    bint passes_limit  # Some route that was timed together with this departure's passes its limit on travel.
    Time time  # It was chosen or given for the point. It is the negative horizon if there is none.
    double cost  # The times of a departure's route cost this much.

cdef struct DrivenLeg:  # of a route whose rests are being planned
    Index origin
    Index target
    Index rests
    bint takes_no_pause
    Time delay  # without pauses
    Time travel  # that is still to be driven
    Time breaks  # their durations
    Time setup
    Interval starts  # of the target
    Time driven  # before it, where the legs before are past
    Time driving  # from the last rest before it to its end

cdef struct Label:  # a way to reach a stop
    Time time
    Time clock  # the driving since the last rest
    Time path  # the delays since the departure, and the latest departure, where the duration matters
    Time leaves
    Index parent
    Index rests  # on the last leg

cdef struct SavedStop:
    Stop stop
    Index point

cdef struct Place:
    Time delay  # that the break would cause there
    Index place

cdef struct Turn:  # in the search for places: a break, or a departure for the rests of its route
    Index point
    Index best

cdef enum Goal:
    FIRST
    CHEAPEST
    EVERY
    EVERY_BREAK  # with the first way that it leaves for the rests

cdef struct Timing:
    const Model* model
    Net* net
    const Net* bounds  # a solved network whose earliest and latest times hold wherever the breaks go; or `net` itself
    const Index* points  # It has the point of each of the model's stops, or NONE. It is NULL if they are the same.
    Stop* stops
    Py_ssize_t stop_capacity
    Index max_lateness_point  # The time of this point is the largest lateness. It is NONE if that has no price.
    int error  # the first from the engine
    double cost  # the last that `price_times` found
    bint is_exact  # costs are over all windows, until that once passes the engine's limit or meets a curve
    int64_t most_steps  # of one search for places
    bint is_exhaustive  # no search for places has been cut short

    SavedStop* journal  # holds nothing while `depth` is 0
    Py_ssize_t journal_length, journal_capacity, depth

    # The search for places
    Goal goal
    Index* movable_routes  # the departures of the routes whose breaks may move
    Py_ssize_t movable_count, movable_capacity
    Turn* turns
    Py_ssize_t turn_count, turn_capacity
    Place* places  # a stack
    Py_ssize_t place_count, place_capacity
    int64_t steps_left  # that are left
    int64_t steps_taken  # This counts those of all searches so far.
    bint blames  # a dead end opens the routes whose breaks it is due to
    double best_cost, good_enough_cost
    bint (*on_places)(void* context) noexcept nogil  # sees each way for EVERY, until it answers true
    bint (*may_pay)(void* context) noexcept nogil  # Unless it is NULL, it must answer true before each break is tried.
    void* context
    bint is_skipping  # to the next place of a break
    Turn* kept  # the rests of the cheapest way, by point
    Py_ssize_t kept_count, kept_capacity
    # The planning of rests
    DrivenLeg* legs
    Py_ssize_t leg_count, leg_capacity
    Label* labels
    Py_ssize_t label_capacity
    bint has_dropped_labels  # labels were dropped

    Scheduler scheduler


cdef class Memory:
    cdef list arrays
    cdef void* allocate(self, Py_ssize_t count, size_t width) except NULL
    cdef void* scratch(self, Py_ssize_t count, size_t width) except NULL
    cdef const void* share(self, array) except? NULL


cdef class Layout(Memory):
    cdef Model model
    cdef object ticks
    cdef dict kinds, travels, known_windows  # They hold the addresses of what has been read.
    cdef Index read_stop(self, stop) except -2
    cdef Windows read_windows(self, windows) except *
    cdef int read_coupling(self) except -1
    cdef const Kind* read_kind(self, index) except NULL
    cdef const Travel* read_travel(self, given) except NULL


cdef class RouteBuilder(Layout):
    cdef Leg leg(self, kind, origin, target) except *


cdef class Timekeeper:
    cdef Timing timing
    cdef readonly object network
    cdef RouteBuilder builder
    cdef Timekeeper copy(self)


# legs.pxi
cdef Time stay_at(const Model* model, const Kind* kind, Index stop) noexcept nogil
cdef Leg leg_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil
cdef Curve curve_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil

# vehicles.pxi
cdef Index add_vehicle(Net* net, const Kind* kind, Index width) noexcept nogil
cdef int limit_duration(Net* net, const Kind* kind, Index start, Handle* handle) noexcept nogil

# _rules/prices/route.pxi
cdef void price_max_lateness(Timing* timing, Index point) noexcept nogil
cdef void price_duration(Timing* timing, const Kind* kind, Index start) noexcept nogil
cdef void price_visit(Timing* timing, Index visit, Index point) noexcept nogil
cdef void unprice_visit(Timing* timing, Index visit, Index point) noexcept nogil

# stops.pxi
cdef int64_t record_error(Timing* timing, int64_t result) noexcept nogil
cdef Stop* change_stop(Timing* timing, Index point) noexcept nogil
cdef Py_ssize_t open_frame(Timing* timing) noexcept nogil
cdef void close_frame(Timing* timing, Py_ssize_t frame, bint keeps) noexcept nogil
cdef void add_route(Timing* timing, Index start, const Kind* kind) noexcept nogil
cdef void add_leg(Timing* timing, Index start, Index origin, Index target, Time stay, Time delay,
                  const Curve* curve) noexcept nogil
cdef void split_leg(Timing* timing, Index origin, Index point, Time stay, Time before, Time after) noexcept nogil
cdef void remove_leg(Timing* timing, Index origin) noexcept nogil

# _rules/breaks/attaching.pxi
cdef void attach_breaks(Timing* timing, Index start) noexcept nogil
cdef void lift_breaks(Timing* timing, Index start) noexcept nogil

# _rules/rests/driving.pxi
cdef DrivenLeg* new_legs(Timing* timing, Index count) noexcept nogil
cdef Time count_driving(Timing* timing, const Rest* rule) noexcept nogil
cdef Time plan_rests(Timing* timing, const Rest* rule, Interval departure, Time driving, Index decided,
                     bint minds_duration) noexcept nogil
cdef bint has_time_to_rest(Timing* timing, const Rest* rule, Interval departure) noexcept nogil

# _rules/rests/resting.pxi
cdef bint attach_rests(Timing* timing, Index start) noexcept nogil
cdef void lift_rests(Timing* timing, Index start) noexcept nogil

# _rules/traffic/scheduling.pxi
cdef bint schedule_routes(Timing* timing, const Index* changed, Index count, Effort effort) noexcept nogil
cdef Time largest_lateness(const Timing* timing) noexcept nogil

# _rules/breaks/arranging.pxi
cdef bint price_times(Timing* timing) noexcept nogil
cdef bint let_move(Timing* timing, Index start) noexcept nogil
cdef bint fit_breaks(Timing* timing, const Index* starts, Index count, bint widely) noexcept nogil
cdef void cheapen_breaks(Timing* timing) noexcept nogil
cdef void show_places(Timing* timing, Goal goal, bint (*on_places)(void*) noexcept nogil, void* context) noexcept nogil


cdef inline Index leg_of(Index place) noexcept nogil:
    return place - ON_ARRIVAL * (place >= ON_ARRIVAL)


cdef inline bint is_lifted(const Timing* timing, Index start) noexcept nogil:
    """Whether the route has breaks, and they are."""
    return timing.stops[start].break_count and timing.stops[start + 2].origin == LIFTED


cdef inline bint lacks_rests(const Timing* timing, Index start) noexcept nogil:
    return timing.stops[start].rest_rule != NULL and not timing.stops[start].has_rests


cdef inline bint may_precede(const Break* pause) noexcept nogil:
    return pause.may_skip and pause.after.low <= -pause.duration


cdef inline Time first_from(const Net* net, Index point, Time time) noexcept nogil:
    """The first time in the point's domains that is no earlier, or the horizon."""
    cdef Py_ssize_t count, half
    cdef const Interval* domain = domains(net, point, &count)
    while count > 1:
        half = count >> 1
        domain += half * (domain[half - 1].high < time)
        count -= half
    return max(time, domain.low) if time <= domain.high else horizon()
