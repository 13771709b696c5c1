# The positions at which a visit could be inserted, and the lateness that an insertion adds.
#
# A gap is a place between two nodes of a route, and is named by the node that it follows. A position is a gap that has
# passed an O(1) filter on the engine's earliest and latest times, with a lower bound on the cost of using it.
# positions.pxi lists them. Times and costs are in ticks, the integer unit of time and distance.

from libc.stdint cimport int16_t

from sdtn cimport native
from sdtn.native cimport Index, Time, horizon

from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.instance.neighbours cimport Neighbours
from sdtn_vrp._search.routes.routes cimport Routes, is_visit, time_of
from sdtn_vrp._search.rules.evaluator cimport QUICK, Estimate, Evaluator

cdef enum Reach:  # This says which gaps are tried for a visit.
    # The gaps beside its neighbours, those that the last ruin left, and those of `Listing.target_route` and of empty
    # routes are tried. At times, so are the first and the last gap of every route or trip.
    NEAR
    WIDE  # Every gap is tried.
    FRESH  # Only an empty route of the kind `Listing.opened_kind` is tried.

cdef struct Position:
    # This is a lower bound on the cost of the insertion, until the position is `is_priced`. In the QUICK mode, its
    # parts for paid time and for the next visit's lateness may be estimates.
    double cost
    double detour  # This is the part of the cost that is due to travel and to opening a route.
    Time delay_in  # This is the delay from the node `gap` to the visit.
    Time delay_out  # This is the delay from the visit to the next node.
    Time earliest  # The visit could start no earlier than this.
    Time latest  # The visit could start no later than this.
    Index gap  # The visit would follow this node.
    int16_t is_priced  # An exact check or an estimate has replaced the lower bound in `cost`.
    # This is 0 if the visit comes alone. It is site + 1 if a new reload comes just before the visit, and -(site + 1) if
    # it comes just after, where `site` is the index of the place to reload.
    int16_t trip

cdef struct Positions:  # This is a list of positions that is sorted on demand; see `ranked`.
    Position* items
    Index count
    Index sorted_count  # This many items at the front are the cheapest, in order.

cdef struct Listing:  # This holds the settings and the memory for listing the positions of one visit, or of two.
    Neighbours predecessors  # A visit is tried just after these. Their width is 0 if every gap is always tried.
    Neighbours successors  # A visit is tried just before these.
    Keyed* near_kinds  # Where there are many kinds of vehicle, this caches each visit's nearest; see `kinds_near`.
    Index opened_kind  # A FRESH position is on an empty route of this kind of vehicle.
    Index target_route  # This trial has opened or cleared this route, so all its gaps count as near. It may be NONE.
    Index only_route  # Unless this is NONE, a visit is tried in the gaps of this route and no others.
    bint offers_extra_reloads  # Any visit may bring a reload along, and not only one with a load or a release.
    double blink  # This is the probability that a position is skipped at random.
    Index* gaps  # These are the candidate gaps of the visit whose positions are being listed.
    Position* reload_candidates  # This is scratch space of trips.pxi, for the positions at which a reload is tried.
    Keyed* rivals  # This is scratch space of alternatives.pxi, for the groups that it compares.
    Positions positions[2]  # The first list is for a single visit or the first of a pair, and the other for the second.
    Estimate* estimates[2]  # Each list of `positions` has the estimates of its priced positions here, indexed by gap.

cdef struct AddedLateness:  # This is the lateness that a move adds.
    double total  # Each visit's lateness is weighted by its `lateness_cost`.
    Time largest  # This is the largest lateness, after the move, of the visits that it inserts or shifts.


cdef inline Position* ranked(Positions* positions, Index rank) noexcept nogil:
    """Returns the position with this rank by cost, where 0 is the cheapest, or NULL if there are too few.

    Each call does at most one step of a selection sort, so all lower ranks must have been asked for before.
    """
    cdef Index best = rank, k
    cdef double cost
    if rank >= positions.count:
        return NULL
    if rank == positions.sorted_count:
        cost = positions.items[rank].cost
        for k in range(rank + 1, positions.count):
            best = k if positions.items[k].cost < cost else best
            cost = min(cost, positions.items[k].cost)
        positions.items[rank], positions.items[best] = positions.items[best], positions.items[rank]
        positions.sorted_count += 1
    return &positions.items[rank]


cdef inline void add_visit_lateness(const Routes* state, AddedLateness* added, Index visit, Time start) noexcept nogil:
    """Adds to `added` the whole lateness that the visit has if it starts at `start`."""
    cdef Time late = lateness(state.data, visit, start)
    added.total += state.data.visits[visit].lateness_cost * late
    added.largest = max(added.largest, late)


cdef inline void add_shift(const Routes* state, AddedLateness* added, Index visit, Time old_start,
                           Time new_start) noexcept nogil:
    """Adds to `added` the change in the lateness of a placed visit whose start moves."""
    add_visit_lateness(state, added, visit, new_start)
    added.total -= state.data.visits[visit].lateness_cost * lateness(state.data, visit, old_start)


cdef inline void add_direct_lateness(const Routes* state, const Evaluator* evaluator, AddedLateness* added, Index visit,
                                     const Position* position, Time start) noexcept nogil:
    """Adds to `added` the lateness of a visit that starts at `start` in this position, and the lateness that this adds
    to the next visit. Visits further on are ignored.

    If the problem `has_time_penalties`, the next visit's lateness trades against other costs, so it can only be
    estimated. The QUICK mode does that from the next visit's present start. The other modes need a true lower bound, so
    they leave out the next visit and reset `added.largest` to 0.
    """
    cdef Index next = state.nodes[position.gap].next
    cdef Time next_start = native.earliest(state.net, next)
    add_visit_lateness(state, added, visit, start)
    if state.data.has_time_penalties:
        if evaluator.mode == QUICK:
            next_start = time_of(state, next)
        else:
            next_start, added.largest = horizon(), 0
    if is_visit(state, next) and start + position.delay_out > next_start:
        add_shift(state, added, next, next_start, start + position.delay_out)


cdef inline double added_lateness_cost(const Routes* state, AddedLateness added) noexcept nogil:
    """Returns the cost of the added lateness, including any rise in the largest lateness of the whole plan."""
    return (state.data.lateness_weight * added.total
            + state.data.max_lateness_weight * max(added.largest - state.totals.max_lateness, 0))
