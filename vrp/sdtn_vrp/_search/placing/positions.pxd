# Where a visit could go: the gaps that pass the engine's O(1) filter, each with a lower bound on its cost.

from libc.stdint cimport int16_t

from sdtn cimport native
from sdtn.native cimport Index, Time, horizon

from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport lateness
from sdtn_vrp._search.instance.neighbours cimport Neighbours
from sdtn_vrp._search.routes.routes cimport Routes, is_visit, time_of
from sdtn_vrp._search.rules.evaluator cimport QUICK, Estimate, Evaluator

cdef enum Reach:
    NEAR  # next to the visit's neighbours, the depots and the cuts of this ruin
    WIDE  # every gap
    FRESH  # only on an empty route of the kind that the recreate has drawn

cdef struct Position:  # a gap that passed the engine's filter
    double cost  # never more than the true cost of using it
    double detour  # the part of the cost that is distance and the vehicle
    Time before  # the delays into the visit and out of it
    Time after
    Time first  # the visit could start between these two times
    Time last
    Index gap  # the node that the visit would follow
    int16_t priced  # the cost is the true one
    int16_t trip  # 0, or one more than the number of a reload that comes just before the visit; negated if just after

cdef struct Positions:
    Position* items
    Index count
    Index ranked  # this many at the front are the cheapest, in order

cdef struct Listing:  # of the positions of one visit, or of two
    Neighbours predecessors  # that a visit is tried next to; of width 0 if every gap is tried
    Neighbours successors
    Keyed* near_kinds  # by visit, where kinds are many
    Index opened_kind  # of the route that a FRESH position is on
    Index target_route  # that this trial has opened or cleared, so that all its gaps are near; or NONE
    bint offers_extra_reloads  # Any visit may bring a reload along, and not only one with a load or a release.
    double blink  # the chance to overlook a position
    Index* gaps  # that a visit is to be weighed in
    Position* plain  # workspace of trips.pxi
    Keyed* rivals  # and of alternatives.pxi
    Positions found[2]
    Estimate* estimates[2]  # of those that are priced, by their gaps

cdef struct AddedLateness:  # lateness that a move adds
    double total
    Time largest  # the largest lateness among the visits that it moves


cdef inline Position* ranked(Positions* found, Index rank) noexcept nogil:
    """The position of this rank, or NULL. Sorts only as far as it is asked, in rising order of rank."""
    cdef Index best = rank, k
    cdef double cost
    if rank >= found.count:
        return NULL
    if rank == found.ranked:
        cost = found.items[rank].cost
        for k in range(rank + 1, found.count):
            best = k if found.items[k].cost < cost else best
            cost = min(cost, found.items[k].cost)
        found.items[rank], found.items[best] = found.items[best], found.items[rank]
        found.ranked += 1
    return &found.items[rank]


cdef inline void add_visit_lateness(const Routes* state, AddedLateness* delay, Index visit, Time start) noexcept nogil:
    cdef Time late = lateness(state.data, visit, start)
    delay.total += state.data.visits[visit].lateness_cost * late
    delay.largest = max(delay.largest, late)


cdef inline void add_shift(const Routes* state, AddedLateness* delay, Index visit, Time before, Time after) noexcept nogil:
    add_visit_lateness(state, delay, visit, after)
    delay.total -= state.data.visits[visit].lateness_cost * lateness(state.data, visit, before)


cdef inline void add_least_delay(const Routes* state, const Evaluator* evaluator, AddedLateness* delay, Index visit,
                                 const Position* position, Time start) noexcept nogil:
    """What starting then does to the visit itself and to the one after it. Where the latter's lateness trades
    against other costs, it is only a guess.
    """
    cdef Index next = state.nodes[position.gap].next
    cdef Time planned = native.earliest(state.net, next)
    add_visit_lateness(state, delay, visit, start)
    if state.data.has_prices:
        planned = time_of(state, next) if evaluator.mode == QUICK else horizon()
        delay.largest *= evaluator.mode == QUICK
    if is_visit(state, next) and start + position.after > planned:
        add_shift(state, delay, next, planned, start + position.after)


cdef inline double delay_cost(const Routes* state, AddedLateness delay) noexcept nogil:
    return state.data.lateness_weight * delay.total + state.data.max_lateness_weight * max(delay.largest - state.totals.max_lateness, 0)
