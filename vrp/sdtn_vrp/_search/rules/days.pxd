# What days.pxi and timing.pxi work with.

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index, Time

from sdtn_vrp._builder.model cimport StopData
from sdtn_vrp._search.basics.route_cache cimport RouteCache

cdef enum Care:  # for the places of breaks
    QUICK  # only those of a changed route move, to where an estimate puts them
    THOROUGH  # all that are in the way move, and those of a changed route, or of a few linked ones, get their cheapest
    AS_GIVEN  # they move only to fit

cdef struct Sketched:  # This is a stop of a route whose cost is being estimated.
    Index node
    bint has_gaps  # It has several windows.
    bint waits  # It did so in the last walk in traffic.
    Time stay
    Time delay  # This is the least time to the start of the next stop.
    Time setup  # This is the next stop's.
    Time breaks  # They take this much of the delay.
    Time first  # This and the next are bounds on its start.
    Time last
    const StopData* data  # It has the stop's penalties. Both ends of a route have NULL.
    Time mates_wait_from  # A later start puts off a mate.
    Time costs_from  # No start up to this time costs anything.
    Time time  # This is its earliest start in the last walk.
    Time path  # This is the sum of the delays since the departure. It is the negative horizon in traffic.

cdef struct Kink:  # a departure from which on each later tick costs more
    Time departure
    double rate

cdef struct Estimate:
    double cost  # that the times of a route add; INFINITY if it sees no way
    Time earliest  # of the visit that comes in
    Time start  # its time at that cost
    Index place  # of the break

ctypedef double (*CompiledRule)(int64_t vehicle, int64_t* stops, int64_t count) noexcept nogil

cdef struct Asking:  # of the user's rule
    void* asker
    CompiledRule compiled  # or NULL
    int64_t* question  # The vehicle comes first, and then the stops.
    RouteCache* answers  # It holds those of a rule in Python. Copies of a plan share it.
    bint is_lenient  # a route that it refuses is only marked so
    bint has_failed

cdef struct Days:  # the arrays have room for every route
    Care care
    Asking asking
    bint is_scheduled  # Times in traffic come from the scheduler; see scheduled.pxi.
    bint is_brief  # It then only looks briefly, as it must within a search.
    bint is_guessing  # estimates stand in for the timing, until `stop_guessing`
    Index* changed  # departures
    int64_t* cheapened  # by route: the evaluation in which its breaks last were
    int64_t evaluation  # their count so far
    Sketched* sketch  # see estimate.pxi. These have room for every node
    Kink* kinks  # There is room for one for each penalty of each node, and one for its mates.
    native.Curve* curves  # of its legs in traffic
    RouteCache* departures  # It holds the best departure of each route in traffic.
    int64_t* departure_key
