# The scheduler finds the cheapest times of routes in traffic, where the engine's costs are not exact.
#
# A route's times form a *chain* of events, each bound to the next by a curve. labels.pxi finds the cheapest times of
# one chain on its own. branching.pxi adds all other constraints of the network by branch and bound, and tries the
# places of breaks. scheduling.pxi says which routes are timed together, and keeps the result in their stops.

from libc.stdint cimport int64_t, uint64_t

from sdtn.native cimport Curve, Index, Time

cdef enum Effort:  # The order matters: `effort >= EXACT` includes KEEP.
    LOCAL  # It is as BRIEF, but routes that have not changed keep their times if they can, and no limit makes it go on.
    BRIEF  # Breaks stay where they are, and it hardly branches. Only if a limit on travel is then passed is it EXACT.
    EXACT
    KEEP  # Times that are given and valid stay as they are. For any others it is EXACT.

cdef struct Event:  # This is a departure, a stop, a return, or a break that is taken at a stop.
    Index point
    Index visit  # It is NONE unless the event is a stop.
    Curve onward  # This is the delay to the next event.
    Curve road  # This is the time on the road in the event's leg.
    Time ready  # The vehicle could begin to drive so long after the event's start.
    bint begins_drive  # The drive follows at once, and its time has a cost or a limit.
    bint precedes_break  # A break comes first, which must begin before the vehicle could have arrived.
    bint may_wait  # A later start than the earliest may cost less.
    Py_ssize_t first_candidate  # The times worth waiting for are candidates[first_candidate:last_candidate].
    Py_ssize_t last_candidate
    Time time  # This is its start in the last cheapest chain.

cdef struct ChainLabel:  # This is one way to start an event, with all that comes before it on its chain.
    Time time
    double cost
    Time driven
    Time arrival  # The next event can then start no sooner than this.
    Time expires  # It must start before this.
    Py_ssize_t parent

cdef enum:
    FRONT_SIZE = 256

cdef struct Front:  # No label here is beaten by another in both its cost and its driving.
    Py_ssize_t labels[FRONT_SIZE]
    Py_ssize_t count

cdef struct Member:  # This is one of the routes that are being timed together.
    Index start
    bint is_searched  # Its times are being chosen. The others keep theirs as far as they can.
    Py_ssize_t first_event
    Py_ssize_t last_event
    uint64_t decided_steps  # It has a bit for each step of its pay that the branch has decided.
    uint64_t paid_steps  # These are the ones that the route is then known to reach.

cdef struct Chosen:  # This is one point of a member in the best schedule so far.
    Index point
    Index place  # This is the place of a break.
    Time time
    double cost  # A departure has that of its route.

cdef struct Marks:  # A route has these at the point of its departure. Both are False between calls.
    bint needs_times
    bint is_member

cdef struct Scheduler:
    Effort effort
    Marks* marks
    Py_ssize_t mark_capacity
    Member* members
    Py_ssize_t member_count, member_capacity
    Event* events
    Py_ssize_t event_count, event_capacity
    Time* candidates
    Py_ssize_t candidate_count, candidate_capacity
    ChainLabel* labels
    Py_ssize_t label_count, label_capacity
    Chosen* best
    Py_ssize_t best_count, best_capacity
    Time* wishes  # These are times to try, one for each point of `best`.
    Py_ssize_t wish_capacity
    double best_cost  # This is the cost of `best`, or INFINITY.
    double tolerance  # A branch must promise to save this share of that cost.
    Time excess  # The routes of `best` pass their limits on travel by so much in all. It comes before the cost.
    Time outside_lateness  # No route that is not a member has a later visit.
    int64_t work  # This counts the labels of all searches so far.
    int64_t most_work  # The present search gives up branching at that count.
    int64_t most_work_on_places  # It tries no further places of breaks beyond that count.
    bint is_proved  # Nothing has been given up for these members.
    Index* timed  # These are the departures of all routes that the last call has given times.
    Py_ssize_t timed_count, timed_capacity
