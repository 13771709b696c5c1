"""Places a large group piece by piece, and a piece subgroup by subgroup, without going back on an earlier choice.

A *group* is a set of visits that links or shipments join, and a *subgroup* is those of them that must share a vehicle.
A group of three or more visits is divided into *pieces*, as `_pieces` in driver/tables.py describes.

The routes' network doesn't fix a placed visit's time, so an early choice seldom rules out the later ones. Groups with
shipments are placed in that manner, because the backtracking of groups.pxi tries a pickup without knowing where its
delivery can go. This file also places a piece that is one visit of a long subgroup.

`reach` says which gaps are tried (see positions.pxd), and a placement must add less than `budget` to the cost. Each
`place_` function returns whether it has placed all its visits.
"""

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.instance.instance cimport ANY, Data, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport FRESH, WIDE, Reach
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_of, is_placed


cdef bint place_beside_subgroup(Placer* placer, Index visit, Reach reach, double budget) noexcept nogil:
    """Places one visit of a large subgroup on the route that has the others, or on any if none of them is placed."""
    cdef const Data* data = placer.state.data
    cdef Index start = data.subgroup_starts[visit], member
    for member in data.members[start:start + data.visits[visit].subgroup_size]:
        if is_placed(&placer.state, member):
            placer.listing.only_route = placer.state.nodes[member].route
            break
    cdef bint has_placed = place_single(placer, visit, reach, budget)
    placer.listing.only_route = NONE
    return has_placed


cdef bint is_linked_only_by_time(const Data* data, Index visit) noexcept nogil:
    """Returns whether the other links of this end of a shipment are only about time, and are always in the network.
    The walk of shipments.pxi can then respect them.
    """
    cdef const Visit* end = &data.visits[visit]
    cdef Index k
    for k in range(end.first_link, end[1].first_link):
        if data.links[k].mate != end.mate and data.links[k].vehicle_rule != ANY:
            return False
    return end.first_conditional == NONE


cdef bint goes_in_turn(const Data* data, Index group) noexcept nogil:
    """Returns whether `place_in_turn` can place the group or piece. It must be divided or be a piece, and must have a
    shipment. Each of its subgroups must be a single visit, or a shipment that shipments.pxi can place.
    """
    cdef bint has_shipment = False
    cdef Index visit
    for visit in data.members[data.first_member[group]:data.first_member[group + 1]]:
        if data.visits[visit].piece == NONE:
            return False
        if data.visits[visit].subgroup_size > 1:
            if not (data.visits[visit].subgroup_size == 2 and data.visits[visit].boarding_sign
                    and has_only_cargo(data, visit) and not may_need_trip(data, visit)
                    and is_linked_only_by_time(data, visit)):
                return False
            has_shipment = True
    return has_shipment


cdef bint place_piece(Placer* placer, Index piece, Reach reach, double ceiling) noexcept nogil:
    """Places the subgroups of a piece in turn, so that the cost of all routes stays below `ceiling`. After a failure
    some of them may be placed. FRESH, which opens one new route, applies only to the first.
    """
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef Index visit
    for visit in data.members[data.first_member[piece]:data.first_member[piece + 1]]:
        if data.visits[visit].boarding_sign < 0:  # A delivery goes in with its pickup.
            continue
        if not (place_shipment(placer, visit, reach, ceiling - cost_of(state)) if data.visits[visit].boarding_sign
                else place_single(placer, visit, reach, ceiling - cost_of(state))):
            return False
        reach = WIDE if reach == FRESH else reach
    return True


cdef bint place_in_turn(Placer* placer, Index group, Reach reach, double budget) noexcept nogil:
    """Places a group or a piece for which `goes_in_turn` holds. It changes nothing if it fails."""
    cdef Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef double ceiling = cost_of(state) + budget
    cdef Trial trial = begin_trial(state)
    cdef Index visit
    for visit in data.members[data.first_member[group]:data.first_member[group + 1]]:
        if is_placed(state, visit):
            continue
        if not (place_piece(placer, data.visits[visit].piece, reach, ceiling) and open_spare_routes(state)):
            undo_trial(state, &trial)
            return False
        reach = WIDE if reach == FRESH else reach
    keep_trial(state, &trial)
    return True
