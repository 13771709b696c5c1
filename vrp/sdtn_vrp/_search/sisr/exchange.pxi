"""Exchanges the tails of two routes (2-opt*) between a ruin and its recreate.

Removing short strings can't make this move on long routes or in a mixed fleet. A *cut* is the node after which a route
is split, usually one that a removed string followed, and the *tail* is all stops after it. Cutting two routes at their
departures exchanges their vehicles. A *trip* is a part of a route between reloads. A route's `room` is its spare
capacity in the first dimension of load.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport LoadProfiles, Routes, departure, is_reload, is_visit, kind_of, return_of

cdef double TRIP_SHARE = 0.3  # Where routes have trips, this share of the attempts cuts between trips.
cdef enum:
    EXCHANGE_ATTEMPTS = 4  # After one ruin, at most this many pairs of cuts are tried.

cdef struct Tail:  # Describes the stops of a route that follow a cut.
    Index route
    Index cut  # This is the node before the tail.
    Index first  # This and `last` are NONE if the tail is empty.
    Index last
    int64_t load  # This is the sum of its demands, in the first dimension.


cdef inline Index node_after(const Routes* state, Index cut, Index route) noexcept nogil:
    """Returns the first stop of the tail after `cut`, or the return of `route` if that tail is empty."""
    cdef Index next = state.nodes[cut].next
    return next if is_visit(state, next) else return_of(state, route)


cdef inline bint may_follow(const Routes* state, Index cut, Index other_cut) noexcept nogil:
    """Returns whether the tail after `other_cut` can be reached in time from `cut`.

    It goes by the times from before the ruin, which have less slack. So it is only an estimate, but it saves most of
    the solves that would fail.
    """
    cdef Time length
    cdef Index next = node_after(state, other_cut, state.nodes[cut].route)
    cdef Time delay = delay_between(state, state.nodes[cut].route, cut, next, &length)
    return native.earliest(state.net, cut) + delay <= native.latest(state.net, next)


cdef bint read_tail(const Routes* state, Index cut, Index target_route, Tail* tail) noexcept nogil:
    """Fills `tail` with the tail after `cut`. Returns False if a stop is locked, or needs a skill that `target_route`
    lacks.
    """
    cdef Index node = state.nodes[cut].next
    tail[0] = Tail(route=state.nodes[cut].route, cut=cut, first=node if is_visit(state, node) else NONE, last=NONE,
                   load=0)
    while is_visit(state, node):
        if state.data.visits[node].is_locked or not state.routes[target_route].able[state.data.visits[node].skill]:
            return False
        tail.load += state.data.visits[node].demand
        tail.last = node
        node = state.nodes[node].next
    return True


cdef void move_tail(Routes* state, const Tail* tail, const Tail* replaced) noexcept nogil:
    """Moves `tail` to the route of the tail `replaced`, behind that one's cut. The network is left unsolved."""
    cdef Index node = tail.first, return_node = return_of(state, replaced.route), next
    # The legs within the tail can stay as they are if both vehicles have the same travel and service times.
    cdef bint keeps_legs = state.routes[tail.route].travel == state.routes[replaced.route].travel
    keeps_legs &= kind_of(state, tail.route).services == kind_of(state, replaced.route).services
    relink(state, replaced.cut, return_node if node == NONE else node)
    while node != NONE:
        count_visit_on_route(state, replaced.route, node, 1)
        count_visit_on_route(state, tail.route, node, -1)
        change_node(state, node).route = replaced.route
        if state.data.model.has_setups and node < state.data.first_reload:
            state.nodes[node].service = kind_of(state, replaced.route).services[node]
            if state.data.visits[node].first_conditional != NONE:
                # Switch these constraints on again, since their weights may include the service that has just changed.
                set_conditional_constraints(state, node, True)
        if state.data.has_resources:  # The stop will have other times, and maybe another service.
            begin_holds(state, node, state.nodes[node].service)
        next = NONE if node == tail.last else state.nodes[node].next
        if next == NONE or not keeps_legs:
            relink(state, node, return_node if next == NONE else next)
        node = next


cdef bint tail_suits_mates(const Routes* state, Index cut) noexcept nogil:
    """Returns whether each stop after `cut` obeys its links that ask for the same vehicle or for different ones.

    The ends of a shipment that changes vehicles at a transfer point are exempt.
    """
    cdef Index node = state.nodes[cut].next
    while is_visit(state, node):
        if not (suits_mates(state, state.nodes[node].route, node) or changes_vehicles(state, node)):
            return False
        node = state.nodes[node].next
    return True


cdef inline Index empty_leg_near(Routes* state, Index cut, bint later) noexcept nogil:
    """Returns the nearest node from `cut` whose next leg has no shipment on board, so that a cut there splits none.

    It looks forwards if `later`, and otherwise backwards.
    """
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[cut].route)
    while profile.shipments_aboard[cut]:
        cut = state.nodes[cut].next if later else state.nodes[cut].previous
    return cut


cdef inline Index end_of_trip(Placer* placer, Index node) noexcept nogil:
    """Returns at random the last node of the trip that `node` is on, or the last node before that trip. For the first
    trip, the departure stands in for the node before it.
    """
    cdef Routes* state = &placer.state
    if below(&placer.random, 2):
        return state.nodes[trip_start_of(state, node)].previous
    while is_visit(state, state.nodes[node].next) and not is_reload(state, state.nodes[node].next):
        node = state.nodes[node].next
    return node


cdef bint may_join_trips(Routes* state, const Index* cuts) noexcept nogil:
    """Returns False if exchanging the tails after the two `cuts` would overload a trip that a cut lies in.

    It adds the demands before each cut to those after the other, in the first dimension. Where loads are not only
    demands, it returns True.
    """
    cdef Py_ssize_t size = state.data.loads.dimensions
    cdef const LoadProfiles* profile = load_profile_of(state, state.nodes[cuts[0]].route)
    cdef int k
    load_profile_of(state, state.nodes[cuts[1]].route)
    if not state.data.loads.only_demand:
        return True
    for k in range(2):
        # With demands only, a trip's load peaks at its start. So the peak less the load at a cut is what has been
        # delivered before that cut, and the load at the other cut is what is still to be delivered.
        if (profile.peak_before[cuts[k] * size] - profile.loads[cuts[k] * size] + profile.loads[cuts[1 - k] * size]
                > capacity_of(state, state.nodes[cuts[k]].route)[0]):
            return False
    return True


cdef bint pick_cuts(Placer* placer, Index* cuts) noexcept nogil:
    """Draws two cuts into `cuts`, and returns whether they are worth trying. The ruin must have left a cut.

    It returns False if they are on one route, if an empty route is wanted and none may be used, if vehicles of one kind
    would be exchanged, or if a trip would be overloaded.
    """
    cdef Routes* state = &placer.state
    cdef double draw = uniform(&placer.random)
    cdef Index k, spare
    # Start from two cuts of the ruin, moved so that they split no shipment, and at times to the ends of trips.
    for k in range(2):
        cuts[k] = placer.removal.cuts[below(&placer.random, placer.removal.cut_count)]
        if state.data.has_shipments:
            cuts[k] = empty_leg_near(state, cuts[k], below(&placer.random, 2))
    if state.data.has_trips and draw > 1 - TRIP_SHARE:
        cuts[0], cuts[1] = end_of_trip(placer, cuts[0]), end_of_trip(placer, cuts[1])
    # In a tenth of the attempts, the second route is an empty one, so that the first is split in two.
    if draw < 0.1:
        spare = spare_route(state, below(&placer.random, state.data.kind_count), NONE)
        if spare == NONE or not may_use_another_route(state):
            return False
        cuts[1] = departure(state, spare)
    # In 8% of the attempts, two whole routes exchange vehicles of different kinds. This range overlaps the one above,
    # so that at times a route moves to the vehicle of the empty route.
    if 0.07 < draw < 0.15:
        if state.routes[state.nodes[cuts[0]].route].kind == state.routes[state.nodes[cuts[1]].route].kind:
            return False
        for k in range(2):
            cuts[k] = departure(state, state.nodes[cuts[k]].route)
    return (state.nodes[cuts[0]].route != state.nodes[cuts[1]].route
            and (not state.data.has_trips or may_join_trips(state, cuts)))


cdef inline bint read_tails(const Routes* state, const Index* cuts, Tail* tails) noexcept nogil:
    """Fills `tails` with the tails after two cuts, and returns whether their exchange passes the quick checks."""
    return (may_follow(state, cuts[0], cuts[1]) and may_follow(state, cuts[1], cuts[0])
            and read_tail(state, cuts[0], state.nodes[cuts[1]].route, &tails[0])
            and read_tail(state, cuts[1], tails[0].route, &tails[1])
            and tails[1].load - tails[0].load <= state.routes[tails[0].route].room
            and tails[0].load - tails[1].load <= state.routes[tails[1].route].room)


cdef bint swap_tails(Placer* placer, const Tail* tails) noexcept nogil:
    """Exchanges two tails. Returns False if that broke a rule on links or loads, so that the trial must be undone."""
    cdef Routes* state = &placer.state
    cdef int k
    move_tail(state, &tails[0], &tails[1])
    move_tail(state, &tails[1], &tails[0])
    if not (tail_suits_mates(state, tails[0].cut) and tail_suits_mates(state, tails[1].cut)):
        return False
    if state.data.has_trips:  # The exchange may have left an empty trip at either cut.
        for k in range(2):
            placer.removal.cuts[placer.removal.cut_count + k] = tails[k].cut
        placer.removal.cut_count += 2
        drop_empty_trips(placer)
    return is_within_capacity(state, tails[0].route) and is_within_capacity(state, tails[1].route)


cdef bint exchange_tails(Placer* placer) noexcept nogil:
    """Exchanges the tails or the vehicles of two routes, if one of a few random attempts passes the quick checks.

    Call it after a ruin and before the network is solved. Returns False if the exchange broke a rule, so that the trial
    must be undone, and otherwise True, whether or not anything was exchanged. With trips, an exchange appends its two
    cuts to those of the ruin.
    """
    cdef Routes* state = &placer.state
    cdef Index cuts[2]
    cdef Tail tails[2]
    cdef int _
    if placer.removal.cut_count == 0:
        return True
    for _ in range(EXCHANGE_ATTEMPTS):
        if pick_cuts(placer, cuts) and read_tails(state, cuts, tails):
            return swap_tails(placer, tails)
    return True
