# A problem's stops and vehicles as the builder reads them. Nothing here changes once it has been read.
#
# Stops are numbered as in `BaseTicks`. At either end of a leg, NONE stands for the vehicle's departure or its return.

from libc.stdint cimport int64_t, uint8_t

from sdtn cimport native
from sdtn.native cimport Index, Interval, Time

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport PayStep, StartPenalty
from sdtn_vrp._rules.rests.data cimport Rest

cdef struct Windows:  # They are merged and in order, as a network has them.
    const Interval* items
    Index count

cdef struct StopData:
    Index location
    Index place  # This is the problem's own location, which differs from `location` for a relay.
    Time service  # This is the least that any vehicle needs.
    Time due  # It is the horizon if the stop has no due time.
    Time release  # It is the negative horizon if the stop has no release.
    Windows windows  # They are empty unless the stop's route can change them.
    Windows setup_windows  # They are empty unless they bound the start of the stop's set-up.
    Interval free  # A start between these times pays no penalty, and is not late.
    const StartPenalty* penalties
    Index penalty_count
    bint is_read

cdef struct Model:
    const StopData* stops
    const Index* mates  # The stops that rules couple to stop k are mates[first_mate[k]:first_mate[k + 1]].
    const Index* first_mate
    Index first_reload
    Index first_relay
    Index stop_count
    Index most_windows  # No `Windows` that have been read have more.
    int64_t max_lateness_rate  # This is the rate of the largest lateness.
    double price_unit  # This rate of a penalty stands for a cost of one.
    bint has_setups  # Set-ups exist, or services differ between vehicles.
    bint has_releases
    bint has_route_windows  # Some windows depend on the route of their stop.
    bint couples_all  # The times of any two routes depend on each other, if only by their cost.

cdef struct FixedDelay:  # A leg of a day under way takes this long, whatever was planned.
    Index origin
    Index target
    Time delay

cdef struct Progress:  # `Progress` in _rules/underway.py says what these mean.
    const FixedDelay* fixed_delays
    Index fixed_count
    Index past_legs
    Time past_driving
    Time present_since
    const Interval* present_breaks
    Index present_break_count
    bint has_hold
    Index held_stop
    Time hold
    bint has_ready
    Index present_origin
    Index present_target
    Time ready

cdef struct Rates:  # A route costs this much for each tick of these.
    double distance
    double travel
    double service
    double duration

cdef struct Kind:  # This is one kind of vehicle.
    Interval departure
    Interval shift
    Time max_duration
    Time max_distance
    Time max_travel
    const Time* services  # This and the next go by visit. They are NULL unless the model `has_setups`.
    const Time* setups
    const Travel* travel
    const Break* breaks
    const Rest* rest  # It is NULL if the vehicle needs no rests.
    const PayStep* pay
    Rates rates
    Index start  # This and the next are locations.
    Index end
    Index break_count
    Index pay_count
    bint drives_empty
    bint counts_driving_time  # The time that it really drives in traffic costs something, or has a limit.

    # The builder neither fills nor reads the fields below. The search fills them in a copy of its own.
    const int64_t* capacity  # It goes by dimension.
    int64_t room  # The demands of a route, over all its trips, may sum to this in the first dimension.
    const int64_t* break_loads  # It goes by break and dimension, or is NULL.
    const uint8_t* able  # It goes by skill.
    double fixed_cost  # It is 0 if the vehicle always drives.
    double opening_cost  # It includes the price of a route.
    Index number  # This is its index among the search's kinds.
    Index count
    Index max_visits
    Index max_reloads
    Index rule_index
    Index last_lock  # It is NONE if no stop is locked.
    bint always_drives  # It has locked stops, or drives empty.
    Time idle_length  # These three are of the leg to the return, while the route has only its locked stops.
    Time idle_delay
    native.Curve idle_curve

    Progress progress  # The builder fills this too. It comes last, since the search's loops never read it.

cdef struct Leg:  # This is one leg of a route, without its pauses.
    Time distance
    Time travel  # In traffic it is a bound from below. It is negative where two relays share one service.
    Time stay  # The vehicle drives on so long after the start of the origin.
    Time setup  # The target's set-up follows the drive.
    Time delay  # This is the sum of those three, unless the leg is fixed.
    bint is_fixed  # Its delay is a fact, or it is the one leg of a route that is not driven.
