# What the steps of an iteration share.

from libc.stdint cimport int64_t

from sdtn.native cimport Index, Time

from sdtn_vrp._search.random cimport Random
from sdtn_vrp._search.routes cimport Routes

cdef struct Settings:  # see settings.py
    double removed
    double longest_string
    double split_share
    double split_stop
    double blink
    double exchange_share
    double opening_share
    double wide_share
    double depot_share
    double hot
    double cold
    double wait_weight
    Index near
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
    const Index* adjacent  # the neighbours that a ruin walks
    Index adjacent_width
    const Index* predecessors  # the neighbours that a visit is tried next to, or NULL to try every gap
    const Index* successors
    int64_t* stamps  # by node: marks what one step has seen
    int64_t stamp
    Index* removed  # the visits of this ruin
    Index removed_count
    Index* cuts  # the nodes that this ruin's strings followed
    Index cut_count
    Index* nodes  # scratch, with room for every node
    Positions positions[2]
    Wanted wanted
    Snapshot snapshot
    int64_t checks  # exact ones
    bint timed
    double check_seconds


cdef inline void take_snapshot(const Routes* state, Snapshot* snapshot) noexcept nogil:
    cdef Index node
    for node in range(state.data.visit_count + 2 * state.route_count):
        snapshot.next[node] = state.nodes[node].next
    snapshot.route_count = state.route_count
