# What evaluator.pxi and timing.pxi work with.

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._search.basics.route_cache cimport RouteCache

cdef enum EvaluationMode:  # for the places of breaks
    QUICK  # only those of a changed route move, to where an estimate puts them
    THOROUGH  # all that are in the way move, and those of a changed route, or of a few linked ones, get their cheapest
    AS_GIVEN  # they move only to fit

cdef struct EstimatedStop:  # This is a stop of a route whose cost is being estimated.
    Index node
    bint has_several_windows  # It has several windows.
    bint waits  # It did so in the last walk in traffic.
    Time stay
    Time delay  # This is the least time to the start of the next stop.
    Time setup  # This is the next stop's.
    Time break_time  # They take this much of the delay.
    Time earliest  # This and the next are bounds on its start.
    Time latest
    const StopData* data  # It has the stop's penalties. Both ends of a route have NULL.
    Time delays_mates_from  # A later start puts off a mate.
    Time costs_from  # No start up to this time costs anything.
    Time time  # This is its earliest start in the last walk.
    # This is the sum of the delays since the departure. It is the negative horizon in traffic.
    Time delay_from_departure

cdef struct Breakpoint:  # a departure from which on each later tick costs more
    Time departure
    double rate

cdef struct Estimate:
    double cost  # that the times of a route add; INFINITY if it sees no way
    Time earliest  # of the visit that comes in
    Time start  # its time at that cost
    Index break_place  # of the break

ctypedef double (*CompiledRule)(int64_t vehicle, int64_t* stops, int64_t count) noexcept nogil

cdef struct UserRuleCaller:  # of the user's rule
    void* asker
    CompiledRule compiled  # or NULL
    int64_t* arguments  # The vehicle comes first, and then the stops.
    RouteCache* answers  # It holds those of a rule in Python. Copies of a plan share it.
    bint is_lenient  # a route that it refuses is only marked so
    bint has_failed

cdef struct Evaluator:  # the arrays have room for every route
    EvaluationMode mode
    UserRuleCaller user_rule
    bint uses_scheduler  # Times in traffic come from the scheduler; see scheduled.pxi.
    bint schedules_briefly  # It then only looks briefly, as it must within a search.
    bint is_estimating  # estimates stand in for the timing, until `stop_estimating`
    Index* changed_departures  # departures
    int64_t* breaks_optimized_in  # by route: the evaluation in which its breaks last were
    int64_t evaluation_count  # their count so far
    EstimatedStop* estimated_stops  # see estimate.pxi. These have room for every node
    Breakpoint* breakpoints  # There is room for one for each penalty of each node, and one for its mates.
    native.Curve* curves  # of its legs in traffic
    RouteCache* departure_cache  # It holds the best departure of each route in traffic.
    int64_t* departure_key
