# The scheduler finds the cheapest times of routes in traffic, where the engine's costs are not exact.
#
# The routes that are timed together are the *members*. A route's times form a *chain* of events, in which a curve gives
# the delay from each event to the next. chains.pxi builds the chains, and labels.pxi finds the cheapest times of one
# chain on its own. branching.pxi enforces all other constraints of the network by branch and bound. scheduling.pxi
# chooses the members, tries the places of their breaks, and stores the result in `Timing.stops`.
#
# A vehicle's *driving time counts* if it has traffic, and a cost or a limit on its travel time. *Work* is measured in
# labels. All times are in ticks.

from libc.stdint cimport int64_t, uint64_t

from sdtn.native cimport Curve, Index, Time

from sdtn_vrp._builder.model cimport StopData

# Says how hard the scheduler searches. The order matters: `effort >= EXACT` includes KEEP.
cdef enum Effort:
    # Works as BRIEF, but routes that have not changed keep their times if they can, and there is no second try.
    LOCAL
    # Leaves the breaks where they are, and hardly branches. If a route then exceeds its limit on travel, a second try
    # searches as EXACT does, with less work for branching.
    BRIEF
    # Branches and tries the places of breaks, until the best times are proved or a large allowance of work is used up.
    EXACT
    # If the members all have stored times, keeps those, moved only as the network requires. It works as EXACT if a time
    # is missing, or if a route would exceed its limit on travel.
    KEEP

# An `Event` is a departure, a stop, a return, or a break that is taken at a stop.
cdef struct Event:
    Index point  # The event starts at the time of this point of the network.
    const StopData* data  # Holds the penalties on the time of a stop or the return, or NULL.
    Curve delay_to_next  # Gives the least delay from the start of this event to the start of the next.
    # The next two are used only if `begins_drive` or `precedes_break` is set.
    Curve road  # Gives the time on the road for the leg that the event begins or lies on.
    Time ready_delay  # The vehicle could begin to drive this long after the event's start.
    bint begins_drive  # The leg's drive follows this event directly, and its driving time counts.
    # The driving time counts, and the next event is a break before the drive. That break must begin before the vehicle
    # could have arrived, or else it would count as taken on arrival.
    bint precedes_break
    bint may_wait  # A later start than the earliest may cost less.
    # The start times to try when waiting are candidates[first_candidate:candidate_end] of the `Scheduler`.
    Py_ssize_t first_candidate
    Py_ssize_t candidate_end
    Time time  # Holds the start that `cheapest_chain` last chose for the event.

# A `ChainLabel` is one way to time a chain from its departure up to some event.
cdef struct ChainLabel:
    Time time  # That event starts at this time.
    double cost  # Holds the cost of the chain so far.
    Time driving_time  # Holds the driving time so far, where it counts. It includes the drive that the event begins.
    Time arrival  # The next event can start no earlier than this.
    Time expires  # The next event must start before this. It is the horizon unless the event has `precedes_break`.
    Py_ssize_t parent  # This label extends the label with this index, which belongs to the previous event.

cdef enum:
    FRONT_SIZE = 256  # A front that has this many labels refuses further ones.

# A `Front` is a Pareto front: none of its labels is as good as another in both cost and driving time.
cdef struct Front:
    Py_ssize_t labels[FRONT_SIZE]  # Holds indices into the scheduler's `labels`.
    Py_ssize_t count

# A `Member` is one of the routes that are being timed together.
cdef struct Member:
    Index departure_point  # The route is identified by the point of its departure.
    bint is_searched  # The route's times are being chosen. Other members keep their times as far as they can.
    # The route's chain is events[first_event:event_end] of the `Scheduler`. It is empty unless `is_searched` is set.
    Py_ssize_t first_event
    Py_ssize_t event_end
    # Each mask has a bit for each `PayStep` of the vehicle. The first marks the steps that have been branched on, and
    # the second marks those among them whose length the route exceeds in the present branch.
    uint64_t decided_steps
    uint64_t paid_steps

# A `ScheduledPoint` holds what the best schedule so far gives to one point of a member.
cdef struct ScheduledPoint:
    Index point
    Index place  # If the point is a break, this holds its place, as _builder/compiled.pxd defines it.
    Time time
    double cost  # If the point is a departure, this holds the cost of its route's times.

# `RouteFlags` are the flags of one route. Both are False between calls of `schedule_routes`.
cdef struct RouteFlags:
    bint needs_times  # The route has changed, and has not been timed yet.
    bint is_member

# A `Scheduler` holds the state of the search for times, and arrays that it reuses from call to call.
cdef struct Scheduler:
    Effort effort
    RouteFlags* flags  # A route's flags are at the index of its departure's point.
    Py_ssize_t flag_capacity
    Member* members
    Py_ssize_t member_count, member_capacity
    Event* events  # Holds the chains of the searched members, one after another.
    Py_ssize_t event_count, event_capacity
    Time* candidates  # Holds the start times to try for the events of the chain that is being labelled.
    Py_ssize_t candidate_count, candidate_capacity
    ChainLabel* labels  # Holds the labels of that chain, event by event.
    Py_ssize_t label_count, label_capacity
    # Holds the best schedule so far. It lists the members in order, each with its departure, stops, return and breaks.
    ScheduledPoint* best
    Py_ssize_t best_count, best_capacity
    Time* desired_times  # Holds a desired time for each entry of `best`, or the negative horizon for none.
    Py_ssize_t desired_capacity
    double best_cost  # Holds the cost of `best`, or INFINITY if no schedule has been found.
    double tolerance  # A branch is searched only if its lower bound is below `best_cost` by this relative margin.
    # The routes of `best` exceed their limits on travel by this much in total. Schedules are compared by this first,
    # and then by cost.
    Time best_excess
    Time outside_lateness  # Holds the largest lateness on the routes that have their times and are not members.
    int64_t work  # Counts the work of all searches so far.
    int64_t most_work  # The present search stops branching once `work` reaches this.
    int64_t most_work_on_places  # It tries no further places of breaks once `work` exceeds this.
    bint is_proved  # No part of the search for the present members has been cut short.
    Index* timed_routes  # Holds the departures' points of all routes that the last call of `schedule_routes` timed.
    Py_ssize_t timed_count, timed_capacity
