# These structures hold the rules on people as the search reads them. Nothing here changes during a search.
#
# A *kind* is a set of vehicles that the search treats alike. A *series* is a set of visits that should see few drivers.
# routes/workloads.pxd defines a route's *measures*, its *slot* and a driver's *hours*. Times and costs are in ticks.
from sdtn.native cimport Index, Time


cdef enum:  # These are the measures of a route, in the order of `Workload` in _rules/workloads.py.
    END
    DURATION
    DISTANCE
    IDLE
    MEASURE_COUNT

# A `DriverCost` is what a visit costs with one driver.
cdef struct DriverCost:
    Index driver
    double cost

# A `DriverRules` holds what depends on who serves one visit.
cdef struct DriverRules:
    const DriverCost* costs
    const Index* series  # These are the indices of the series that the visit is in.
    Index cost_count
    Index series_count
    double other_cost  # The visit costs this much with any driver that `costs` lacks.

cdef struct Series:
    const Index* visits
    Index size
    Index max_drivers
    double driver_cost  # Each driver beyond the first costs this much.

# A `Drivers` holds the costs that depend on who serves a visit.
cdef struct Drivers:
    const DriverRules* visits  # This has an entry for each stop.
    const Series* series
    const Index* kinds  # Driver d drives the kinds in kinds[first_kind[d]:first_kind[d + 1]].
    const Index* first_kind

# An `OvertimeStep` charges `cost` for each tick by which a driver's hours exceed `length`.
cdef struct OvertimeStep:
    Time length
    double cost

# An `Hours` holds the rules on one driver's hours.
cdef struct Hours:
    Time limit  # This is the horizon if there is none.
    const OvertimeStep* steps
    Index step_count

# A `KindWork` holds what is needed to measure and to price the routes of one kind of vehicle.
cdef struct KindWork:
    Index first_slot  # The kind's routes have the slots from this one on, in the order in which they are opened.
    Index hours  # This is the index of its driver's `Hours`, or NONE.
    Index committed_visits  # The vehicle must serve so many visits in any case.
    bint has_duration_tie_breaker  # This and the next say which tie-breakers of _rules/prices the route has.
    Time return_tie_breaker  # A return pays it from this time on, which is the horizon if there is none.
    Time idle_opens  # This and `idle_closes` are its `IdleSpan`. Both are 0 if idle time has no weight.
    Time idle_closes
    Time unused_idle  # A vehicle that is not used has this much idle time.
    Time break_time  # Its breaks take this much off its idle time if none is missed.
    const Time* break_times  # This has the part of that for each of `Kind.breaks`.
    Time past_rest_time  # The vehicle is under way, and has rested for so long beyond its breaks.
    double waiting_cost
    double unused_cost

# A `WorkRules` holds the costs and limits on the measures of routes.
cdef struct WorkRules:
    double weights[<int>MEASURE_COUNT]  # These are the costs of a tick of the largest value of each measure.
    const KindWork* kinds
    const Hours* hours
    Index hours_count
    Index slot_count
    Time least_max_idle  # Vehicles that have no slot are never used, and the largest idle time is at least theirs.
    double unused_cost  # All vehicles cost this much while none is used.
    bint has_maxima  # Some measure has a weight.
    bint has_tie_breakers  # A shorter route or an earlier return may cost less, in a way that the engine can't see.
    bint reads_times  # Some cost or limit here depends on the times of a route.
