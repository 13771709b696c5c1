# These structs hold the settings and the workspace for *evaluating* routes: checking them and finding their cost.
#
# An *estimate* works out the cost of one route's times by a walk along an array of its stops, without the engine; see
# estimate.pxi. The exact cost comes from the *timing network*, the second network, which has the breaks and the
# penalties; see timing.pxi. A *mate* is a visit that is linked to another. Times and costs are in ticks.
#
# A *plain break* is a vehicle's only pause, with windows but with no `after`, which would tie it to the departure. An
# estimate chooses its leg.
# A break's *place* says which leg it is on. The *user's rule* is a function that refuses a route or adds to its cost.

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._builder.compiled cimport Wait
from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._search.basics.route_cache cimport RouteCache
from sdtn_vrp._search.routes.holds cimport Span

# An `EvaluationMode` says how hard an evaluation looks for good places for the breaks. It also decides whether
# estimates are used, and the scheduler's effort in traffic.
cdef enum EvaluationMode:
    QUICK  # Only the breaks of a changed route move, to where an estimate or a short search puts them.
    # Breaks of any route move if that is needed to make the routes feasible. The breaks of a changed route, or of a few
    # linked routes together, also get their cheapest places.
    THOROUGH
    AS_GIVEN  # Breaks move only if that is needed to make the routes feasible.

# An `EstimatedStop` is a stop, the departure or the return of a route whose cost is being estimated.
cdef struct EstimatedStop:
    Index node
    bint has_several_windows
    bint waits  # In the last walk in traffic, the vehicle had to wait before it could start here.
    Time stay  # This is the stop's service time with the route's vehicle.
    Time delay  # This is the least time from the start of this stop to that of the next, without a plain break.
    Time setup  # This is the set-up time of the next stop, which is the last part of `delay`.
    Time break_time  # Breaks that the estimate leaves on this leg take so much of `delay`.
    Time earliest  # This and `latest` are the bounds on the stop's start.
    Time latest
    const StopData* data  # This has the stop's penalties. It is NULL for the departure, and for a return without any.
    Time delays_mates_from  # A start after this time delays a mate on another route. It is the horizon without one.
    Time gaps_cost_from  # A start after this time passes a soft gap. It is the horizon without one.
    Time costs_from  # No start up to this time costs anything.
    Time time  # This is the stop's earliest start in the last walk.
    # This is the sum of the delays since the departure in the last walk. It is the negative horizon in traffic.
    Time delay_from_departure

# A `Breakpoint` is a departure time at which the cost of a route, as a function of its departure, gets steeper.
cdef struct Breakpoint:
    Time departure
    double rate  # Each tick by which the route leaves after `departure` costs this much more.

# An `Estimate` holds the result of estimating a route, usually with one visit inserted.
cdef struct Estimate:
    double cost  # The route's times cost this much more than before. It is INFINITY if no feasible times were found.
    Time earliest  # This is the earliest start of the inserted visit.
    Time start  # This is the start of the inserted visit in the schedule that has this cost.
    Index break_place  # This is the place of the route's plain break, as in `Node.next`, or LIFTED if none was chosen.

# A `CompiledRule` is the user's rule as a C function. It returns a route's cost in the user's units, INFINITY if it
# refuses the route, or a negative number if it has failed.
ctypedef double (*CompiledRule)(int64_t vehicle, int64_t* stops, int64_t count) noexcept nogil

# A `UserRuleCaller` holds what user_rule.pxi needs to call the user's rule.
cdef struct UserRuleCaller:
    void* asker  # This is a borrowed reference to the `Asker` of driver/asker.py, or to None if there is no rule.
    CompiledRule compiled  # This is NULL unless the rule is compiled.
    int64_t* arguments  # This has the vehicle and then the stops of one call, as the rule numbers them.
    RouteCache* answers  # This caches the answers of a rule that is not compiled. Copies of a plan share it.
    bint is_lenient  # A route that the rule refuses is only marked `is_refused`, and doesn't fail the evaluation.
    bint has_failed  # The rule has raised an exception, which the asker keeps until `raise_rule_error` raises it.

# An `Evaluator` holds the settings of an evaluation, and its scratch arrays.
cdef struct Evaluator:
    EvaluationMode mode
    UserRuleCaller user_rule
    bint uses_scheduler  # Times in traffic come from the scheduler; see scheduled.pxi.
    bint schedules_briefly  # The scheduler makes only a brief effort in THOROUGH mode, as it must within a search.
    int64_t thorough_steps  # Except in QUICK mode, one search for the places of pauses may take this many steps.
    bint is_estimating  # Estimates stand in for the timing network, until `stop_estimating`.
    # These three arrays have room for every route.
    Index* changed_departures  # These are the departure nodes of the routes that are being evaluated.
    Index* ruled_departures  # This is a copy of that list for the user's rule, since timing may overwrite it.
    int64_t* breaks_optimized_in  # This has for each route the `evaluation_count` at which its breaks were optimized.
    int64_t evaluation_count  # The timing network has been brought up to date so many times.
    # These two arrays are scratch space of overuse.pxi, with room for every hold of a resource.
    Wait* waits
    Span* running_spans
    # The rest serves estimates. Its arrays have room for a route with every stop.
    EstimatedStop* estimated_stops  # These are the stops of the route that is being estimated.
    Breakpoint* breakpoints  # There is room for one for each penalty of each stop, and two for the stop's mates.
    native.Curve* curves  # In traffic, this has for each of the `estimated_stops` the delay of the leg that leaves it.
    RouteCache* departure_cache  # This caches the best departure time of each route in traffic.
    int64_t* departure_key  # This is the key of the last look-up in `departure_cache`.
