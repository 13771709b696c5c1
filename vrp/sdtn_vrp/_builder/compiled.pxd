# This is the map of the builder, which keeps routes with their pauses in a network that prices their times. The search,
# a `Plan` and a `Timetable` all keep their routes here. All times are in ticks.
#
# A route is identified by the point of its departure. The next point is its return, and those of its breaks follow. A
# *leg* leads from the departure or a stop (its *origin*) to the next stop or the return (its *target*). A *pause* is a
# break or a rest. It is *attached* while its constraints, called *ties*, are in the network, and otherwise *lifted*.
#
# A route's breaks are attached in their order, and lifted all together. A break's *place* is one of these numbers:
# - The point of a stop or of the departure. The break comes last on the leg from there.
# - The point of an earlier break. The break comes just ahead of that one, on the same leg.
# - ON_ARRIVAL plus the point of a stop or of the departure. In traffic a break is taken at a stop, and this place is
#   after the drive of the leg from that point, while the place without ON_ARRIVAL is before the drive.
# - The point of the return for after the return, or NONE for before the departure. The break is then *skipped*.
#
# Rests have no points. They are attached after the breaks, as a number for each leg, and are lifted with them. A break
# may be *within* a rest of its leg, which means that the two overlap.
#
# A *day under way* is a plan that is being replanned while it is driven, and a vehicle's *present leg* is the one that
# it is then on. A *frame* groups changes to the network and the routes, so that they can be undone together.

from libc.stdint cimport int64_t, uint32_t

from sdtn._platform cimport now
from sdtn.native cimport NONE, Curve, Handle, Index, Interval, Net, Time, domains, horizon

from sdtn_vrp._builder.model cimport Kind, Leg, Model, Windows
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.rests.data cimport Rest
from sdtn_vrp._rules.traffic.scheduler cimport Effort, Scheduler

cdef enum:
    LIFTED = -2  # This is the `origin` of a lifted break, and the place of a break that has none.
    ON_ARRIVAL = 1 << 29  # This is added to a place to put the break after the leg's drive.
    MOST_BREAKS = 32  # A vehicle can have this many breaks.
    THOROUGH_STEPS = 40000  # A search for places that is meant to be complete may take this many steps.

# A `Tie` names one of the constraints of an attached break. It is an index into `Stop.ties`.
cdef enum Tie:
    LEAST_AFTER  # The break starts at least `after.low` after the departure.
    MOST_AFTER  # The break starts at most `after.high` after the departure.
    FROM_PREVIOUS  # The break follows the stop or the break before it, or the return if it is skipped there.
    TO_NEXT  # The break precedes the stop or the break after it, or the departure if it is skipped there.
    LONGER_LEG  # The leg takes its delay plus the durations of this break and of those attached to it before.
    WITH_RESTS  # The leg takes its delay, its rests and what its breaks add to those. Its first break has this tie.
    TO_REST  # A break within a rest starts no sooner than the vehicle can have driven to that rest.
    FROM_REST  # The leg's target starts no sooner than the vehicle can have driven there from that rest.
    TIES  # This is the number of ties.

# A `Stop` holds what the builder keeps for one point of the network: a stop, a departure, a return or a break. "The
# leg" is the one that leaves the point.
cdef struct Stop:
    Index departure  # This is the departure point of the point's route, or NONE while it is on no route.
    # This is the target of the leg, or NONE if there is no leg. For a break it is the place. A lifted break keeps its
    # last place, which is tried first the next time, or has LIFTED here.
    Index next
    Index origin  # A break has the origin of its leg here, or NONE or the return if it is skipped, or LIFTED.
    Index break_count  # A departure has the number of its route's breaks here.
    Index visit  # This is the point's stop in the model, or NONE for a departure, a return or a break.
    bint takes_no_pause  # No pause may fall on the leg, since its two ends share one service.
    bint is_on_arrival  # The point is a break that comes after the drive of its leg.
    bint is_priced  # The point is a visit or a return whose penalties are in the network. `ties` has their handles.
    Time stay  # The vehicle may drive on this long after the point's start.
    Time delay  # The leg takes this long without pauses, from start to start. In traffic it is a lower bound.
    Time setup  # This last part of `delay` is the target's set-up, in which no pause may fall.
    uint32_t barred_breaks  # Bit k is set if the load on the leg is too much for the route's break k.
    Handle leg_handle  # This is the handle of the leg's constraint.
    Handle ties[<int>TIES]  # An attached break has the handle of each `Tie` here, or NONE if it lacks that one.
    const Break* break_rule  # This is the rule of a break. It is NULL for any other point.
    const Rest* rest_rule  # A departure has its route's rule on rests here, or NULL if there is none.
    const Kind* kind  # A departure has its route's vehicle here.
    bint has_rests  # The point is a departure, and the rests of its route are attached.
    bint wants_rests  # The point is a departure, and the search is to try the route's `wanted_rests` next.
    # This is the number of rests on the leg. For a break it says which rest of its leg the break is within, counted
    # from 1, or it is 0 for none.
    Index rests
    Index wanted_rests  # `attach_rests` tries to give `rests` this value.
    Handle skip_penalty  # An attached break has the penalty for being skipped here, or NONE.
    Handle rest_tie  # This constraint lengthens the leg by its rests. It is valid only if the leg has some.
    # The scheduler of _rules/traffic fills the fields below.
    bint passes_travel_limit  # Some route that was timed together with this one exceeds its limit on travel.
    Time time  # This time was chosen or given for the point. It is the negative horizon if there is none.
    double cost  # A departure has the cost of its route's times here.

# A `DrivenLeg` is one leg of a route whose rests are being planned. `count_driving` fills the last two fields.
cdef struct DrivenLeg:
    Index origin  # This and `target` are points.
    Index target
    Index rests  # This is the number of rests on the leg.
    bint takes_no_pause  # No pause may fall on the leg.
    Time delay  # The leg takes this long without pauses, from start to start.
    Time travel  # This much of the leg's travel time is still to be driven.
    Time break_time  # This is the total duration of the breaks on the leg.
    Time setup  # This last part of `delay` is the target's set-up.
    Interval target_bounds  # The target must start within these bounds.
    # On the present leg of a day under way, this is the driving since the last rest. Other legs have 0.
    Time driven_before
    Time driving_at_end  # This is the driving from the last rest before the leg to the leg's end.

# A `RestLabel` is one way to reach a stop or the return, given a number of rests for each leg so far.
cdef struct RestLabel:
    Time time  # This is the earliest start there.
    Time clock  # This is the driving since the last rest. It is 0 if the route needs no further rest.
    # This is the sum of the delays since the departure, with pauses. It is 0 unless the duration matters.
    Time delay_from_departure
    # This is the latest departure that the bounds so far allow. It is the horizon unless that matters.
    Time latest_departure
    Index parent  # This is the index of the label that this one extends, or NONE at the departure.
    Index rests  # This is the number of rests on the last leg.

# A `SavedStop` is an entry of the journal. It holds what a point's `Stop` was before a change. If `point` is negative,
# the entry is for `Timing.gap_penalties[-1 - point]`, whose old value is in `stop.leg_handle`.
cdef struct SavedStop:
    Stop stop
    Index point

# A `Wait` is two points whose services follow each other on one unit of a resource.
cdef struct Wait:
    Index first
    Index second

# A `Place` is a candidate place for a break.
cdef struct Place:
    Time delay  # The break would cause about this much delay there. The candidates are tried in this order.
    Index place

# A `Turn` is one level of the search for places. It decides the place of one break, or all rests of one route.
cdef struct Turn:
    Index point  # This is the break's point, or the departure point for a route's rests.
    Index choice  # This is the break's place in the cheapest arrangement so far.

# A `Goal` says what a search for places looks for. An *arrangement* gives every pause of the movable routes a place.
cdef enum Goal:
    FIRST  # The search stops at the first feasible arrangement, and leaves it attached.
    CHEAPEST  # The search records the arrangement whose times cost least.
    EVERY  # The search calls `on_arrangement` for every feasible arrangement.
    EVERY_BREAK  # This is like EVERY, but each placing of the breaks comes with only the first rests that fit it.

# A `Timing` holds the routes of one network, with the working memory for their pauses. `reserve` grows its arrays. A
# `_count` or a `_length` is the number of an array's items that are in use, and a `_capacity` the number allocated.
cdef struct Timing:
    const Model* model
    Net* net
    # The earliest and latest times of this network rule places out. In the search it is the network without pauses,
    # whose times hold wherever the breaks go. Otherwise it is `net` itself.
    const Net* bounds
    const Index* points  # It has the point of each of the model's stops, or NONE. It is NULL if stop k has point k.
    # These couple routes as links do. Only the scheduler reads them, and its caller lists them before each call.
    const Wait* waits
    Py_ssize_t wait_count
    Stop* stops  # It is indexed by point.
    Py_ssize_t stop_capacity
    # Soft link k has the handles of its two penalties at 2 * k and 2 * k + 1, while both of its visits are priced.
    Handle* gap_penalties
    Py_ssize_t gap_penalty_capacity
    Index max_lateness_point  # The time of this point is the largest lateness. It is NONE if that has no price.
    int error  # This is the first error from the engine or from an allocation, or 0.
    double cost  # `price_times` last found this cost. It is in ticks, times the model's `price_unit`.
    # Costs are the least over all windows. This turns False for good once that needs too much branching in the engine,
    # or the network has a curve. A large search may also clear it from the start.
    bint is_exact
    int64_t most_steps  # One search for places may take this many steps, and two more for each turn.
    double deadline  # Unless this is 0, no cheaper places are sought once the clock of `now` has passed it.
    bint is_exhaustive  # No search for places has been cut short.

    SavedStop* journal  # It lets `close_frame` undo the changes to `stops`. It is empty while no frame is open.
    Py_ssize_t journal_length, journal_capacity, open_frames  # `open_frames` is the number of open frames.

    # These fields belong to the search for places, in _rules/breaks/arranging.pxi.
    Goal goal
    Index* movable_routes  # These are the departure points of the routes whose pauses may move.
    Py_ssize_t movable_count, movable_capacity
    Turn* turns  # They are indexed by the depth of the search.
    Py_ssize_t turn_count, turn_capacity
    Place* places  # This is a stack, with the candidate places of each break that the search is trying.
    Py_ssize_t place_count, place_capacity
    int64_t steps_left  # The present search may still take this many steps. Trying a break in one place is a step.
    int64_t steps_taken  # This counts the steps of all searches so far.
    bint collects_conflicts  # At a dead end, the routes whose pauses are in the conflict are added to `movable_routes`.
    # For CHEAPEST, these are the cost to beat, and a lower bound on the cost at which the search stops.
    double best_cost, good_enough_cost
    # For EVERY and EVERY_BREAK, this is called with each arrangement attached, until it returns True.
    bint (*on_arrangement)(void* context) noexcept nogil
    # Unless it is NULL, this is called before a break's places are tried. If it returns False, the search backtracks.
    bint (*may_improve)(void* context) noexcept nogil
    void* context  # This is the argument of those two callbacks.
    # For EVERY_BREAK, each arrangement sets this flag. No other rests are then tried until some break gets its next
    # place, which clears it.
    bint skips_other_rests
    # These save the rests of the cheapest arrangement. Each has a point, and in `choice` the `rests` of its `Stop`.
    Turn* saved_rests
    Py_ssize_t saved_rest_count, saved_rest_capacity

    # These fields belong to the planning of rests, in _rules/rests/driving.pxi.
    DrivenLeg* legs  # These are the legs of one route, in order.
    Py_ssize_t leg_count, leg_capacity
    RestLabel* labels
    Py_ssize_t label_capacity
    bint has_dropped_labels  # The last `plan_rests` had too many labels at some stop, so its answer proves nothing.

    Scheduler scheduler  # This chooses the times of routes in traffic.


# A `Memory` owns arrays that C pointers refer to. See memory.pxi.
cdef class Memory:
    cdef list arrays
    cdef void* allocate(self, Py_ssize_t count, size_t width) except NULL
    cdef void* scratch(self, Py_ssize_t count, size_t width) except NULL
    cdef const void* share(self, array) except? NULL


# A `Layout` copies a problem's stops and vehicles into the structs of model.pxd. See layout.pxi.
cdef class Layout(Memory):
    cdef Model model
    cdef object ticks  # This is the problem, as `Ticks`.
    cdef dict kinds, travels, known_windows  # These caches hold the addresses of what has been read.
    cdef Index read_stop(self, stop) except -2
    cdef Windows read_windows(self, windows) except *
    cdef int read_coupling(self) except -1
    cdef const Kind* read_kind(self, index) except NULL
    cdef const Travel* read_travel(self, source) except NULL


# A `RouteBuilder` answers Python's questions about single legs. See queries.pxi.
cdef class RouteBuilder(Layout):
    cdef Leg leg(self, kind, origin, target) except *


# A `Timekeeper` owns a `Timing`, and lets Python use it. See timekeeper.pxi.
cdef class Timekeeper:
    cdef Timing timing
    cdef readonly object network  # This is the `sdtn.Network` that `timing.net` belongs to.
    cdef RouteBuilder builder  # It owns `timing.model`.
    cdef Timekeeper copy(self)


# The functions below are described where they are defined, in the file that is named above each group.

# legs.pxi
cdef Time stay_at(const Model* model, const Kind* kind, Index stop) noexcept nogil
cdef Leg leg_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil
cdef Curve curve_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil

# vehicles.pxi
cdef Index add_vehicle(Net* net, const Kind* kind, Index width) noexcept nogil
cdef int limit_duration(Net* net, const Kind* kind, Index departure_point, Handle* handle) noexcept nogil

# _rules/prices/route.pxi
cdef void price_max_lateness(Timing* timing, Index point) noexcept nogil
cdef void price_duration(Timing* timing, const Kind* kind, Index departure_point) noexcept nogil
cdef void price_return(Timing* timing, Index departure_point, bint is_driven) noexcept nogil
cdef void price_visit(Timing* timing, Index visit, Index point) noexcept nogil
cdef void unprice_visit(Timing* timing, Index visit, Index point) noexcept nogil

# stops.pxi
cdef int64_t record_error(Timing* timing, int64_t result) noexcept nogil
cdef Stop* change_stop(Timing* timing, Index point) noexcept nogil
cdef Py_ssize_t open_frame(Timing* timing) noexcept nogil
cdef void close_frame(Timing* timing, Py_ssize_t frame, bint keeps) noexcept nogil
cdef void add_route(Timing* timing, Index departure_point, const Kind* kind) noexcept nogil
cdef void add_leg(Timing* timing, Index departure_point, Index origin, Index target, Time stay, Time delay,
                  const Curve* curve) noexcept nogil
cdef void split_leg(Timing* timing, Index origin, Index point, Time stay, Time before, Time after) noexcept nogil
cdef void remove_leg(Timing* timing, Index origin) noexcept nogil

# _rules/breaks/attaching.pxi
cdef void attach_breaks(Timing* timing, Index departure_point) noexcept nogil
cdef void lift_pauses(Timing* timing, Index departure_point) noexcept nogil

# _rules/rests/driving.pxi
cdef DrivenLeg* new_legs(Timing* timing, Index count) noexcept nogil
cdef Time count_driving(Timing* timing, const Rest* rule) noexcept nogil
cdef Time plan_rests(Timing* timing, const Rest* rule, Interval departure, Time driving, Index decided_legs,
                     bint minds_duration) noexcept nogil
cdef bint has_time_to_rest(Timing* timing, const Rest* rule, Interval departure) noexcept nogil

# _rules/rests/resting.pxi
cdef bint attach_rests(Timing* timing, Index departure_point) noexcept nogil
cdef void lift_rests(Timing* timing, Index departure_point) noexcept nogil

# _rules/traffic/scheduling.pxi
cdef bint schedule_routes(Timing* timing, const Index* changed, Index count, Effort effort) noexcept nogil
cdef Time largest_lateness(const Timing* timing) noexcept nogil

# _rules/breaks/arranging.pxi
cdef bint price_times(Timing* timing) noexcept nogil
cdef bint make_movable(Timing* timing, Index departure_point) noexcept nogil
cdef bint fit_pauses(Timing* timing, const Index* departure_points, Index count, bint may_move_others) noexcept nogil
cdef void cheapen_pauses(Timing* timing) noexcept nogil
cdef void for_each_arrangement(Timing* timing, Goal goal, bint (*on_arrangement)(void*) noexcept nogil,
                               void* context) noexcept nogil


cdef inline Index return_point(Index departure_point) noexcept nogil:
    return departure_point + 1


cdef inline Index first_break_point(Index departure_point) noexcept nogil:
    """Returns the point of the route's first break. Those of its other breaks follow in order."""
    return departure_point + 2


cdef inline Index end_of_breaks(const Timing* timing, Index departure_point) noexcept nogil:
    """Returns the point that follows the last break of the route with this departure."""
    return first_break_point(departure_point) + timing.stops[departure_point].break_count


cdef inline Index leg_of_place(Index place) noexcept nogil:
    """Returns the place without any ON_ARRIVAL. For a place that names a leg, that is the leg's origin."""
    return place - ON_ARRIVAL if place >= ON_ARRIVAL else place


cdef inline bint has_lifted_breaks(const Timing* timing, Index departure_point) noexcept nogil:
    """Returns whether the route has breaks and they are lifted."""
    return (timing.stops[departure_point].break_count
            and timing.stops[first_break_point(departure_point)].origin == LIFTED)


cdef inline bint lacks_rests(const Timing* timing, Index departure_point) noexcept nogil:
    """Returns whether the route has a rule on rests, but its rests are lifted."""
    return timing.stops[departure_point].rest_rule != NULL and not timing.stops[departure_point].has_rests


cdef inline bint may_precede_departure(const Break* pause) noexcept nogil:
    """Returns whether the break's rule lets it be skipped by ending before the departure."""
    return pause.may_skip and pause.after.low <= -pause.duration


cdef inline Time first_time_from(const Net* net, Index point, Time time) noexcept nogil:
    """Returns the first time in the point's domains that is no earlier than `time`, or the horizon if there is none."""
    cdef Py_ssize_t count, half
    cdef const Interval* domain = domains(net, point, &count)
    while count > 1:
        half = count >> 1
        domain += half * (domain[half - 1].high < time)  # The product keeps this binary search free of branches.
        count -= half
    return max(time, domain.low) if time <= domain.high else horizon()


cdef inline bint is_past_deadline(const Timing* timing) noexcept nogil:
    return timing.deadline != 0 and now() > timing.deadline


cdef inline int64_t skip_rate(const Stop* pause) noexcept nogil:
    """Returns the penalty that a break pays for its present place, which is 0 unless it is attached and skipped."""
    if pause.origin == NONE:
        return pause.break_rule.rate_before
    return pause.break_rule.rate_after if pause.origin == return_point(pause.departure) else 0
