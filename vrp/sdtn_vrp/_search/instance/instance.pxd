# These structures hold the problem as the search reads it. Nothing here changes during a search.
#
# Times, distances and costs are in *ticks*, the search's integer unit. A *stop* is a visit of the problem, a reload, or
# a *relay*, which is a shipment's drop or collection at a transfer point. Stops are numbered in that order, and each
# has a `Visit`. A *group* is a set of visits that links or a shipment join, and is served whole or not at all. A
# *subgroup* is those of a group that must share a vehicle. A large group is divided into *pieces*, each of a few
# visits, which a search can move while the rest stays. Pieces are numbered after the groups, and are placed as
# groups are, so the arrays by group have entries for them too. A *kind* is a set of vehicles that the search treats
# alike.
# The *timing network* is the search's second network, which has the breaks and the costs of time. A *trip* leads from
# the departure or a reload to the next reload or the return. The *user's rule* is a function that judges one route.

from libc.stdint cimport int16_t, int64_t

from sdtn.native cimport NONE, Handle, Index, Time

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.people cimport Drivers, WorkRules

# These are the values of `Link.vehicle_rule`, which says on which vehicles the two visits may be.
cdef enum:
    ANY = 0
    SAME = 1
    DIFFERENT = 2

# A `Reward` is what is lost by leaving a visit or a group out.
cdef struct Reward:
    int64_t importance  # This ranks what is left out, and comes before any cost; see `Tables.importance`.
    double prize  # This counts as a cost.

# A `Visit` holds what the search needs to know of one stop.
cdef struct Visit:
    Time service
    Time due  # A later start is late. It is the horizon if the stop has no due time.
    Time opens  # This and `closes` are the outer bounds of its windows, as links and shipments narrow them.
    Time closes
    int64_t demand  # This is its demand in the first dimension of loads.
    Reward reward
    double lateness_cost  # Its lateness is multiplied by this, as well as by `Data.lateness_weight`.
    Index location
    Index skill  # This stands for all the skills that it needs, and is an index into a kind's `able`.
    Index group
    Index piece  # This is its piece, or NONE if its group is not divided.
    Index mate  # This is the other end of its shipment, or for a relay the shipment's pickup, or NONE.
    Index boarding_sign  # This is 1 at a shipment's pickup or collection, -1 at its delivery or drop, and else 0.
    Index subgroup_size  # This is the size of its subgroup, whose visits follow each other in `Data.members`.
    Index first_link  # Its links begin at this index in `Data.links`, and end where the next stop's begin.
    Index first_conditional  # Its entries in `Data.conditionals` follow each other from here. It is NONE without any.
    bint is_locked  # The stop is fixed at the start of a route. It is not in `Data.members`, so nothing takes it out.

# A `Link` is a link as seen from one of its visits: low <= start[mate] - start[visit] <= high.
cdef struct Link:
    Time low
    Time high
    Index mate
    int16_t vehicle_rule  # This is ANY, SAME or DIFFERENT.
    int16_t order  # This is 1 if the mate must come after the visit on their route, -1 if before, and else 0.

# A `ConditionalConstraint` holds only while its visit is on a route. It is a link to a stop that a vehicle under way is
# committed to, a link whose visits need not be served together, or the limit on a ride whose pickup has a service that
# depends on the vehicle.
cdef struct ConditionalConstraint:
    Index visit
    Index mate  # This visit must be on a route too, unless it is NONE. It then has an entry with the same handle.
    Handle handle
    Time weight  # The constraint has this weight while it holds, and otherwise the horizon.
    bint adds_service  # The service that the visit has on its vehicle is added to the weight.

# `Loads` holds the loads of all stops. Each array is indexed by `stop * dimensions + dimension`.
cdef struct Loads:
    # This is the number of dimensions, or 0 if a route's sum of `Visit.demand` is all that matters.
    Py_ssize_t dimensions
    const int64_t* demand  # This is on board from the start of the stop's trip to the stop.
    const int64_t* pickup  # This is on board from the stop to the end of its trip.
    const int64_t* cargo  # This is the load of a shipment, which is negated at its delivery.
    bint only_cargo  # No stop has a demand or a pickup.
    bint only_demand  # No stop has cargo or a pickup.

# `Relays` is the range of one shipment's relays: a drop and then a collection for each transfer point, nearest first.
cdef struct Relays:
    Index first
    Index count  # This counts stops, so it is twice the number of transfer points.

# A `Use` says that a stop or a loading holds a resource.
cdef struct Use:
    Index resource
    Time longest  # It does so for its service, but for no longer than this.

# `Resources` holds the resources that could be overused, and who uses them. routes/holds.pxd describes the terms.
cdef struct Resources:
    Index count
    const Index* first_unit  # The units of resource r are numbered from first_unit[r] up to first_unit[r + 1].
    const Index* first_use  # The uses of stop s are uses[first_use[s]:first_use[s + 1]].
    const Use* uses  # Those of the stops come first, and then those of each kind's loading.
    bint has_relays  # Some transfer point uses a resource.

# `Data` is the whole problem.
cdef struct Data:
    Index visit_count  # This counts all stops, with reloads and relays.
    Index first_reload  # The stops from here on are reloads. They have the last group, which has no members.
    Index first_relay  # The stops from here on are relays. They belong to a group, but are not among its members.
    Index reload_site_count  # This is the number of places to reload.
    Index kind_count
    Index group_count
    Index piece_count
    Index skill_count
    Index max_lateness_point  # This point's time is the largest lateness, if timing.pxi prices that. Else it is NONE.
    Index zero_point  # This point of the timing network is fixed at time 0 for shortening.pxi. It may be NONE.
    Index first_departure  # This node is the departure of route 0.
    Index conditional_count
    Index route_width  # A route has this many nodes: its departure, its return, and the most breaks of any vehicle.
    const Visit* visits  # This has an entry for each stop, and one more that stands for the ends of routes.
    const Link* links  # Each link is here twice, once for each of its stops.
    const Kind* kinds
    const Index* members  # The visits of group g are members[first_member[g]:first_member[g + 1]].
    const Index* first_member
    const Index* subgroup_starts  # This has for each visit the index in `members` at which its subgroup begins.
    const Reward* rewards  # This has for each group the sum of its visits' rewards. No piece has only a prize.
    const Relays* relays  # This has an entry for each group.
    const Index* rivals  # This has for each group the next in its ring of alternatives; see alternatives.pxi.
    const Index* leaders  # This has for each group the one that stands for its whole ring.
    const ConditionalConstraint* conditionals
    # With trips, stop_numbers[k] is k, so that a range of reloads can be passed as a list of stops.
    const Index* stop_numbers
    const Index* user_rule_index  # This has for each stop the number by which the user's rule knows it.
    double scale  # This is the number of ticks in one of the user's units.
    Model model  # This is a copy of the builder's. Its stops have been read only if the problem `has_route_rules`.
    Travel travel  # This is the travel that most vehicles have. It decides which visits are near each other.
    Loads loads
    Resources resources  # This is filled only if the problem `has_resources`.
    Drivers drivers  # This is filled only if the problem `has_drivers`.
    WorkRules work_rules  # This is filled only if the problem `has_workloads`.
    double distance_weight  # This is the least cost of a tick of distance for any vehicle.
    double lateness_weight  # This is the cost of a tick of lateness, before a visit's `lateness_cost`.
    double least_lateness_weight  # This is the least cost of a tick of lateness at any visit that has a due time.
    double max_lateness_weight  # This is the cost of a tick of the largest lateness.
    # Each route in use costs this. It exceeds any other cost in a search for the fewest vehicles, and is otherwise 0.
    double route_price
    # The problem is for a search, and not for a `Plan`. A search drops a route that only reloads, while a plan keeps it
    # if its user says so.
    bint is_for_search
    bint prices_lateness  # Some visit has a due time, and lateness or the largest lateness has a weight.
    bint has_time_penalties  # The timing network has penalties; see timing.pxi.
    bint is_timeless  # No time can bind, so legs are not constraints of the network.
    bint has_route_rules  # Some rule or cost needs a whole route; see evaluator.pxi.
    bint has_rests
    bint has_pauses  # Some vehicle has breaks or rests.
    # The cost of an insertion's detour is only a lower bound, since there are route rules, priced lateness or a user's
    # rule.
    bint needs_probes
    bint has_soft_times  # The start of a visit may cost something, if only through a link.
    bint has_linked_costs  # A move on one route can change what the times of other routes cost.
    bint couples_routes  # Some rule couples two stops that may be on different routes.
    bint has_prizes  # Some group has no importance, so leaving it out costs only its prize.
    bint has_priorities  # Some visit is more important than a plain required one.
    bint has_divided_subgroups  # Some piece is one visit of a large subgroup.
    bint has_shipments
    bint has_transfers
    bint has_trips
    bint has_extra_reloads  # A reload may pay although no load calls for it; see extra_reloads.pxi.
    bint has_break_loads  # Some break limits the load that may be on board during it.
    bint has_alternatives
    bint has_resources
    bint has_drivers  # Some cost or limit depends on who serves a visit.
    bint has_series
    bint has_workloads  # Some cost or limit depends on a route's measures; see routes/workloads.pxd.
    # An insertion can lower the cost, by filling time that was paid for as waiting or as idle, or by using a vehicle.
    bint has_refills
    bint has_separable_links  # Some link holds only if both of its visits are served.
    bint has_user_rule
    bint has_traffic
    bint counts_driving_time  # In traffic, some kind of vehicle has a cost or a limit on its driving time.
    bint needs_scheduler  # In its traffic, the earliest times need not be the cheapest.
    bint has_one_travel  # All vehicles have the same distances and travel times.
    bint has_shortcuts  # Travel breaks the triangle inequality, so visits may be feasible only together.
    bint has_fleet_choice  # Kinds of vehicle differ in their costs.


cdef inline Index group_size(const Data* data, Index group) noexcept nogil:
    return data.first_member[group + 1] - data.first_member[group]


cdef inline bint is_divided(const Data* data, Index group) noexcept nogil:
    """Returns whether the group, which must have members, is divided into pieces."""
    return data.visits[data.members[data.first_member[group]]].piece != NONE


cdef inline bint is_piece(const Data* data, Index group) noexcept nogil:
    return group >= data.group_count


cdef inline Time lateness(const Data* data, Index visit, Time start) noexcept nogil:
    """Returns by how many ticks this start is after the visit's due time, or 0 if it is not."""
    return max(start - data.visits[visit].due, 0)
