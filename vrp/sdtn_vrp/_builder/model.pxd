# These structs hold a problem's stops and vehicles as the builder reads them. layout.pxi fills them, and nothing here
# changes once it has been read. Times and distances are in ticks.
#
# A *stop* is a visit, a reload or a *relay*, which is a shipment's drop or collection at a transfer point. Stops are
# numbered in that order, as in `BaseTicks`. At either end of a leg, NONE stands for the vehicle's departure or its
# return. A *day under way* is a plan that is being driven, and a vehicle's *present leg* is the one that it is then on.

from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport Index, Interval, Time

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport PayStep, SoftGap, StartPenalty
from sdtn_vrp._rules.rests.data cimport Rest

# A `Windows` is an array of time windows, merged and in ascending order like a point's domains.
cdef struct Windows:
    const Interval* items
    Index count

# A `StopData` holds the data of one stop.
cdef struct StopData:
    Index location  # This is the stop's location in a `Travel`.
    # This is the stop's location in the user's problem, which differs from `location` for a relay.
    Index problem_location
    Time service  # This is the least service time that any vehicle needs.
    Time due  # A start after this time is late. It is the horizon if the stop has no due time.
    Time release  # The stop's trip leaves no sooner than this. It is the negative horizon if the stop has no release.
    Windows windows  # These are the stop's windows. They are left empty unless the stop's route can change them.
    Windows setup_windows  # These bound the start of the stop's set-up. They are empty if it has no such windows.
    Interval free_starts  # A start between these times pays no penalty, and is not late.
    const StartPenalty* penalties  # These are the costs of starting early or late.
    Index penalty_count
    const SoftGap* gaps
    Index gap_count
    bint is_read  # `Layout.read_stop` has filled the other fields. Until then they are zero.

# A `Model` holds the stops of a problem, and what is true of the problem as a whole.
cdef struct Model:
    const StopData* stops
    # The stops whose times a rule couples to those of stop k are mates[first_mate[k]:first_mate[k + 1]]. These two
    # fields and `couples_all` are zero until `Layout.read_coupling` fills them.
    const Index* mates
    const Index* first_mate
    Index first_reload  # The stops before this one are visits.
    Index first_relay  # The stops from this one on are relays.
    Index stop_count
    Index gap_count  # This is the number of soft links.
    Index most_windows  # This is the largest count of any `Windows` that has been read, and at least 1.
    int64_t max_lateness_rate  # This is the rate of the penalty on the largest lateness.
    double price_unit  # This rate of a penalty stands for a cost of one.
    bint has_setups  # Set-ups exist, or services differ between vehicles.
    bint has_releases  # Some stop has a release time.
    bint has_route_windows  # Some windows depend on the route of their stop. See windows.pxd.
    bint couples_all  # The times of any two routes depend on each other, if only by their cost.

# A `FixedDelay` says how long the leg between two stops takes on a day under way, whatever was planned.
cdef struct FixedDelay:
    Index origin
    Index target
    Time delay  # This is the time from the start of the origin to that of the target.

# A `Progress` says how far a vehicle has come on a day under way. It is a copy of `Progress` in _rules/underway.py.
cdef struct Progress:
    const FixedDelay* fixed_delays
    Index fixed_count
    # The next five fields are filled only in traffic.
    Index past_legs  # The vehicle has completed this many legs.
    Time past_driving  # It drove for this long on those legs.
    Time present_since  # The origin of its present leg started at this time.
    const Interval* present_breaks  # These are the starts and ends of the breaks that have begun on that leg, in order.
    Index present_break_count
    bint has_hold  # The next two fields are valid.
    Index held_stop  # This is the vehicle's last stop so far, or NONE for its departure.
    Time hold  # The vehicle may drive on this long after the start of `held_stop`, since it has waited there.
    bint has_ready  # The next three fields are valid, which happens only if breaks are taken at stops.
    Index present_origin  # This and `present_target` are the stops at the ends of the present leg.
    Index present_target
    Time ready  # The drive of that leg began this long after the start of its origin.

# A `Rates` holds what a route costs for each tick of its distance, its travel time, its service and its duration.
cdef struct Rates:
    double distance
    double travel
    double service
    double duration
    double breaks  # This is no rate, but a sum that each route pays for its breaks. It is never above 0.

# A `Kind` is one kind of vehicle: an entry of the problem's `vehicles`, which may stand for many that are alike.
cdef struct Kind:
    Interval departure  # The vehicle departs between these times. They are the shift, unless the day is under way.
    Interval shift  # The vehicle returns between these times.
    Time loading  # The vehicle's loading takes this long. It is the service of its departure.
    Time max_duration  # This and the next two are limits on one route. Each is the horizon if there is no limit.
    Time max_distance
    Time max_travel
    const Time* services  # This and `setups` are indexed by visit. They are NULL unless the model `has_setups`.
    const Time* setups
    const Travel* travel
    const Break* breaks  # The vehicle has `break_count` breaks.
    const Rest* rest_rule  # This is the rule on rests, or NULL if the vehicle needs none.
    const PayStep* pay  # These `pay_count` steps price the route's duration.
    const StopData* return_data  # This has the penalties on the route's return. It is NULL if there are none.
    Rates rates
    Index start_location  # This and `end_location` are the locations of the departure and the return.
    Index end_location
    Index break_count
    Index pay_count
    bint drives_empty  # The vehicle drives from its start to its end even if its route has no stops.
    bint counts_driving_time  # The time that the vehicle really drives in traffic costs something, or has a limit.

    # The builder neither fills nor reads the fields below. The search fills them in its copy of the struct.
    const int64_t* capacity  # It is indexed by the dimension of the load.
    int64_t room  # The demands of a route, over all its trips, may sum to this in the first dimension.
    # This is the most load that each break allows on board, by break and then by dimension. It is NULL without limits.
    const int64_t* break_loads
    const uint8_t* able  # It is indexed by a visit's `skill`, and says whether the vehicle may serve the visit.
    double fixed_cost  # This is the cost of using the vehicle, in ticks. It is 0 if the vehicle always drives.
    double opening_cost  # This is `fixed_cost` plus the search's price of a route, or 0 if the vehicle always drives.
    Index first_use  # The loading's resources are the `use_count` entries of `Resources.uses` from here.
    Index use_count
    Index driver  # This is the number by which the costs of visits know the driver, or NONE.
    bint shares_driver  # The driver may have other routes. Otherwise each route has a person of its own.
    Index number  # This is the kind's index among the search's kinds.
    Index count  # The search may use this many vehicles of the kind.
    Index max_visits  # This and `max_reloads` are limits on one route.
    Index max_reloads
    Index rule_index  # The user's rule knows the vehicle by this number.
    Index last_lock  # This is the last of the vehicle's locked stops, or NONE if it has none.
    bint always_drives  # The vehicle has locked stops, or drives empty.
    # These are the distance, the delay and the curve of the leg to the return, while the route has no stops but its
    # locked ones. They are zero unless the vehicle always drives.
    Time idle_length
    Time idle_delay
    native.Curve idle_curve

    Progress progress  # The builder fills this field too. It comes last, since the search's loops never read it.

# A `Leg` is one leg of a route, without its pauses.
cdef struct Leg:
    Time distance
    Time travel  # This is the travel time, or in traffic a lower bound. It is negative if two relays share one service.
    Time stay  # The vehicle drives on this long after the start of the origin.
    Time setup  # The target's set-up takes this long, and follows the drive.
    Time delay  # This is the time from start to start: the sum of those three, unless the leg is fixed.
    bint is_fixed  # The delay is a `FixedDelay`, or it is 0 since this is the one leg of a route that is not in use.
