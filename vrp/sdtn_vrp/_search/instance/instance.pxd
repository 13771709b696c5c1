# The problem as the search reads it. Nothing here changes during a search.

from libc.stdint cimport int16_t, int64_t

from sdtn.native cimport Handle, Index, Time

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._builder.travel cimport Travel

cdef enum:  # Link.rule
    ANY = 0
    SAME = 1
    DIFFERENT = 2

cdef struct Reward:  # what is lost by leaving something out
    int64_t importance  # comes before any cost; see Tables.importance
    double prize

cdef struct Visit:
    Time service
    Time due
    Time opens  # the outer bounds of its windows, as links and rides leave them
    Time closes
    int64_t demand  # in the first dimension
    Reward reward
    double lateness_cost
    Index location
    Index skill
    Index group
    Index mate  # the other end of its shipment, a relay's pickup, or NONE
    Index boards  # 1 at a shipment's pickup, -1 at its delivery, and else 0
    Index subgroup_size  # of the visits that must share its vehicle, which follow each other in `members`
    Index first_link  # its links end where the next visit's begin
    Index first_conditional  # or NONE. Its anchors follow each other
    bint is_locked  # its group has no members, so nothing takes it out

cdef struct Link:  # a link, seen from one of its visits: low <= start[mate] - start[visit] <= high
    Time low
    Time high
    Index mate
    int16_t rule
    int16_t order  # 1 if the mate must be listed after the visit, -1 if before, and else 0

# a constraint that holds only while this visit is placed: to a committed one, or on its ride
cdef struct ConditionalConstraint:
    Index visit
    Handle handle
    Time weight
    bint adds_service  # the one that the visit has on its vehicle

cdef struct Loads:  # by visit, and then by dimension
    Py_ssize_t size  # dimensions; 0 if the sum of a route's demands says all
    const int64_t* demand
    const int64_t* pickup
    const int64_t* cargo  # a shipment's load, which is negative at its delivery
    bint only_cargo
    bint only_demand

cdef struct Relays:  # of a shipment: a drop and then a collection for each transfer point, nearest first
    Index first
    Index count

cdef struct Data:
    Index visit_count
    Index first_reload  # the visits from here on are reloads, whose group has no members
    Index first_relay  # and from here on relays. They belong to a group, but are not among its members
    Index site_count  # places to reload
    Index kind_count
    Index group_count
    Index skill_count
    Index max_lateness_point  # the point whose time is the largest lateness, if timing.pxi prices that; or NONE
    Index first_departure
    Index conditional_count
    Index route_width  # nodes of a route: the departure, the return, and the most breaks of any vehicle
    const Visit* visits
    const Link* links
    const Kind* kinds
    const Index* members  # the visits of group g, which links join, are members[first_member[g]:first_member[g + 1]]
    const Index* first_member
    const Reward* rewards  # by group
    const Relays* relays
    const Index* rivals  # by group; see alternatives.pxi
    const Index* leaders
    const ConditionalConstraint* conditionals
    const Index* numbers  # each visit's own, so that a pool of them is a list
    const Index* rule_index  # by visit, as the user's rule numbers them
    double scale  # ticks in a unit
    Model model  # This is a copy of the builder's. Its stops have been read only if the problem `has_route_rules`.
    Travel travel  # that of the most vehicles, by which visits are near or far
    Loads loads
    double distance_weight  # the least of any vehicle. Costs are in ticks
    double lateness_weight
    double least_lateness_weight  # of any visit
    double max_lateness_weight
    double route_price  # more than any cost, where the fewest routes are wanted
    bint is_for_search  # A search drops a route that only reloads, and a plan keeps it if its user says so.
    bint prices_lateness
    bint has_prices  # The second network has penalties; see timing.pxi.
    bint is_timeless  # no time can bind, so legs are no constraints of the network
    bint has_route_rules  # some rule or cost needs a whole route; see evaluator.pxi
    bint has_rests
    bint has_pauses  # breaks or rests
    bint needs_probes  # either of these two, so that a position's cost is only a bound
    bint may_estimate  # estimates see every rule of time that the routes' own network doesn't
    bint has_soft_times  # the start of a visit may cost something, if only through a link
    bint has_linked_costs  # see Tables
    bint has_links  # Some rule couples two stops that may be on different routes.
    bint has_prizes  # some group is worth nothing but its prize
    bint has_priorities
    bint has_shipments
    bint has_transfers
    bint has_trips
    bint has_extra_reloads  # A reload may pay although no load calls for it; see extra_reloads.pxi.
    bint has_break_loads
    bint has_alternatives
    bint has_user_rule
    bint has_traffic
    bint counts_driving_time  # some kind of vehicle
    bint needs_scheduler  # In its traffic, the earliest times need not be the cheapest.
    bint has_one_travel
    bint has_shortcuts  # travel breaks the triangle inequality, so visits may be feasible only together
    bint has_fleet_choice  # kinds of vehicle differ in their costs


cdef inline Index group_size(const Data* data, Index group) noexcept nogil:
    return data.first_member[group + 1] - data.first_member[group]


cdef inline Time lateness(const Data* data, Index visit, Time start) noexcept nogil:
    return max(start - data.visits[visit].due, 0)
