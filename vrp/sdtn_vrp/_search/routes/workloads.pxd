# These structs hold the sums and the maxima over routes, so that a move on one route prices them without a look at the
# others. Times and costs are in ticks.
#
# A route has four *measures*: its return, its duration, its distance and its idle time. Each vehicle that the search
# may use has a *slot* for the measures of its route, even before that route is opened. A driver's *hours* are the sum
# of the durations of that driver's routes.
#
# The largest value of a measure changes with only one route, so it gives a search no slope. A search therefore follows
# a *guide* in its place, in which each route pays for its own value. Above a common *level*, the slope is the measure's
# weight. Below it, the slope is the weight times exp((value - level) / *width*). The level is refitted now and then, so
# that those factors sum to 1 over all slots. The guide then has the slopes of a soft maximum, and tends to the true one
# as the width shrinks. The *leader*, which has the largest value, gets a level that is fitted to the others alone,
# since shortening it helps in full until it equals the second largest. The best routes are still chosen by their true
# cost, and a `Plan` has no guide.
#
# That guide shows little gain where several long routes would have to shrink at once. So at times the search *pushes*:
# the levels then lie below the largest value, and the guide only proposes routes, which are judged by their true cost.
from sdtn.native cimport Handle, Index, Time

from sdtn_vrp._search.instance.people cimport MEASURE_COUNT


cdef struct Measures:
    Time values[<int>MEASURE_COUNT]

# A `Workload` is the entry of one slot, as the last evaluation of its route left it.
cdef struct Workload:
    Measures measures  # Those of a vehicle that is not used are 0, but for its idle time.
    Time work  # The route's travel and service take this long.
    Time rest_time  # Its rests take this long beyond its breaks. It is known only if its waiting has a cost.
    Index kind
    bint is_used
    bint has_free_visits  # The route has a visit that its vehicle is not committed to.
    # These constraints of the timing network keep the route short; see rules/shortening.pxi. Both may be NONE.
    Handle duration_bound
    Handle return_bound

# A `SavedWorkload` is an entry of the journal: a slot's `Workload` before a change, and the slot.
cdef struct SavedWorkload:
    Workload workload
    Index slot

# A `Worked` sums up the routes of one driver.
cdef struct Worked:
    Time hours
    Index free_routes  # So many of them have `has_free_visits`. If none has, the limit on the hours is waived.

cdef struct Workloads:
    Workload* slots
    Index* slot_of  # This array is indexed by route.
    Worked* drivers  # This has an entry for each of `WorkRules.hours`.
    # This is a binary tree. Node 1 is the root, node k has the children 2 * k and 2 * k + 1 and their largest measures,
    # and slot s is the node `first_leaf` + s. It is NULL if no measure has a weight.
    Measures* maxima
    Index first_leaf
    double levels[<int>MEASURE_COUNT]
    Index leaders[<int>MEASURE_COUNT]  # This slot had the largest value when the guide was fitted.
    double leader_levels[<int>MEASURE_COUNT]
    double widths[<int>MEASURE_COUNT]  # These are 0 if there is no guide.
    bint is_pushing
    # When given routes are adopted, this has the duration and the return that each came with, or 0 for both. Their next
    # evaluation tries those first, so that they lose no shortening.
    Measures* wanted
    SavedWorkload* saved  # This is the journal of the slots. It gets an entry for every change.
    Py_ssize_t saved_count
    Py_ssize_t saved_capacity
