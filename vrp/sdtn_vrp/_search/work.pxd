# What the steps of an iteration share.

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort

from sdtn.native cimport Index, Time

from sdtn_vrp._search.neighbours cimport Neighbours
from sdtn_vrp._search.random cimport Random
from sdtn_vrp._search.routes cimport Day, Routes, Trial, departure

cdef struct Settings:  # see settings.py
    double removed
    double longest_string
    double split_share
    double split_stop
    double blink
    double exchange_share
    double opening_share
    double weave_share
    double refit_share
    double wide_share
    double depot_share
    double hot
    double cold
    double wait_weight
    double time_weight
    double urgent_share
    double stranded_share
    double shipment_string
    double absence_price
    double claim_step
    double claim_decay
    double greedy_share
    double most_greed
    double ranked_share
    double transfer_share
    double favour_share
    double relay_share
    Index most_forced
    Index offered
    Index evictions
    Index evicted_among
    Index near
    Index near_routes
    double absent_seed_share
    Index narrow_from

cdef struct Position:  # a gap that passed the engine's filter
    double cost  # never more than the true cost of using it
    double detour  # the part of the cost that is distance and the vehicle
    Time before  # the delays into the visit and out of it
    Time after
    Time first  # the visit could start between these two times
    Time last
    Index gap  # the node that the visit would follow
    bint priced  # the cost is the true one

cdef struct Positions:
    Position* items
    Index count
    Index ranked  # this many at the front are the cheapest, in order

cdef struct Drop:  # a gap of the route that is being walked, as a place for a shipment's delivery
    double cost  # INFINITY if the delivery does not fit
    double least  # the least cost from here on
    Time time  # the earliest at the node
    Time delay  # to the next node
    Time before  # the delay into the delivery
    Time last  # its latest start
    Index node
    bint has_room  # for the shipment, on the leg from the node

cdef struct Waiting:  # a group, or a crew, with its place in the queue
    double key
    Index group

cdef struct Absence:  # of the groups that a trial tried to bring in, or of those that it left out
    int64_t worth
    int64_t weight  # the iterations that these groups have spent out so far

cdef struct Batch:
    Waiting* items
    Index count
    Absence before  # of the groups in it that were out already

cdef struct Level:  # one step of a backtracking search
    Index visit
    Index gap
    Index tried  # positions
    Index best_visit  # this step of the best way so far
    Index best_gap
    const Index* crew  # NULL unless the visit is the first of its crew
    Trial trial

cdef enum:  # Rest.cursor, beside the legs
    AT_HINT = -2
    AT_END = -3

cdef struct Rest:  # one break, in the search for legs
    Index node
    Index hint  # the leg that it had, which is tried first
    Index cursor  # the leg to try next
    Index best

cdef struct Snapshot:  # routes, as `next` of every node
    Index* next
    Index route_count

cdef enum Wanted:  # what the next snapshot is to show
    NOTHING
    REJECTED  # a move that an exact check refused
    PARTIAL  # routes in the middle of a recreate

cdef struct Work:
    Routes state
    Settings settings
    Random random
    double deadline  # on the clock of `now`; a step that may take long gives up then
    Neighbours adjacent  # that a ruin walks
    Neighbours predecessors  # that a visit is tried next to
    Neighbours successors
    int64_t* stamps  # by node: marks what one step has seen
    int64_t stamp
    const uint8_t* barred  # by group: it stays as it is, out or on its route
    Index* seeds  # the visits that a ruin may start from
    Index seed_count
    Index* removed  # the visits of this ruin
    Index removed_count
    Index* cuts  # the nodes that this ruin's strings followed
    Index cut_count
    Index opened_kind  # of the route that a FRESH position is on
    Index sponsored  # the route that this trial has opened to fill, or NONE
    int64_t* absences  # by group: the iterations that it has spent out
    double price_unit  # 0 unless groups may stay out at a price; see barter.pxd
    double* claims  # by group: what it adds to that price
    double greed  # of this recreate: how many times its prize a group may cost
    double saving  # the most that a shipment's delivery is taken to save
    Index* last_drops  # by group: where it was dropped before it was last taken out, or 0
    Index favoured  # the location to drop at that this recreate tries for all, or NONE
    Index forced  # so many more shipments change there whatever else would be cheaper
    Drop* drops
    Index* scope  # routes, for days.pxi; so are the next seven
    Index* web
    int64_t* listed  # the call of `settle` that put the route in the web
    int64_t settling
    Day* days[2]
    Time* durations
    Waiting* turns
    Rest* rests
    int64_t thoroughness  # of the search for the legs of breaks; with 0 it takes the first that fit
    bint (*on_legs)(void* context) noexcept nogil  # if set, sees each way of that search until it answers true
    void* context
    Level* levels  # of a backtracking search, with room for every node
    Waiting* crews  # of the group that it places
    double* urgency  # by the first visit of a crew: how scarce its vehicles are, and how often it found no place
    Index* nodes  # scratch, with room for every node
    Index* gaps  # that a visit is to be weighed in
    Positions positions[2]
    Wanted wanted
    Snapshot snapshot
    int64_t checks  # exact ones
    bint timed
    double check_seconds


cdef inline void take_snapshot(const Routes* state, Snapshot* snapshot) noexcept nogil:
    cdef Index node
    for node in range(departure(state, state.route_count)):
        snapshot.next[node] = state.nodes[node].next
    snapshot.route_count = state.route_count


cdef inline void sort_waiting(Waiting* items, Index count) noexcept nogil:
    """By insertion, as a batch is short. Equal keys keep their order."""
    cdef Index k, place
    cdef Waiting item
    for k in range(1, count):
        item, place = items[k], k
        while place > 0 and items[place - 1].key > item.key:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef inline int compare_waiting(const void* one, const void* other) noexcept nogil:
    cdef const Waiting* a = <const Waiting*>one
    cdef const Waiting* b = <const Waiting*>other
    return (a.key > b.key) - (a.key < b.key) or a.group - b.group


cdef inline void sort_many(Waiting* items, Index count) noexcept nogil:
    """For a list of any length. Equal keys go by their index, so that every C library gives the same order."""
    qsort(items, count, sizeof(Waiting), compare_waiting)
