"""Takes groups of visits out of the routes. A group is a set of visits that links or a shipment join. Of a
large group, a removal may take only a *piece* (see instance.pxd), which must be back before the routes are kept.

A removal is `begin_removal`, any number of calls of `remove_group`, and `end_removal`. It records its *cuts*, the nodes
that the removed visits followed, since those are the first places to try afterwards. A *relay* is a shipment's drop or
collection at a transfer point, and a *trip* is a part of a route between reloads.
"""

from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.instance.instance cimport Data, Visit, group_size
from sdtn_vrp._search.placing.placer cimport ALL_WHOLE, FIRST_WHOLE, Placer, Removal
from sdtn_vrp._search.routes.routes cimport Routes, is_placed


cdef inline bint is_movable(const Placer* placer, Index group) noexcept nogil:
    """Returns whether the search may move the group: it has members, and `removal.barred` doesn't hold it as it is.
    Locked visits and reloads don't count as members.
    """
    return group_size(placer.state.data, group) and not placer.removal.barred[group]


cdef inline bint is_served(const Routes* state, Index group) noexcept nogil:
    """Returns whether the group is on the routes, judged by its first member. It must have members."""
    return is_placed(state, state.data.members[state.data.first_member[group]])


cdef Index append_relays(Placer* placer, Index* visits, Index count) noexcept nogil:
    """Appends to `visits` the placed relays of each shipment whose pickup is among the first `count`, and returns the
    new count.

    It also sets each such shipment's entry in `transfers.last_drops`, so that the same transfer point can be tried
    again. The entry is one of the shipment's placed drops, or 0 if it went direct.
    """
    cdef const Data* data = placer.state.data
    cdef Index k, group, relay
    for k in range(count):
        group = data.visits[visits[k]].group
        if data.visits[visits[k]].boarding_sign > 0:  # The visit is a shipment's pickup.
            placer.transfers.last_drops[group] = 0
            for relay in range(data.relays[group].first, data.relays[group].first + data.relays[group].count):
                if is_placed(&placer.state, relay):
                    visits[count], count = relay, count + 1
                    # The shipment boards at a collection, whose drop is the relay just before it.
                    placer.transfers.last_drops[group] = relay - 1 if data.visits[relay].boarding_sign > 0 else relay
    return count


cdef inline Index group_to_remove(Placer* placer, Index visit) noexcept nogil:
    """Returns what leaves together with this visit under the removal's extent: its whole group, or only its piece. A
    barred group may still have pieces that can move.
    """
    cdef Removal* removal = &placer.removal
    cdef const Visit* member = &placer.state.data.visits[visit]
    if member.piece == NONE or removal.extent == ALL_WHOLE:
        return member.group
    if removal.extent == FIRST_WHOLE and removal.whole_group == NONE and not removal.barred[member.group]:
        removal.whole_group = member.group
    return member.group if member.group == removal.whole_group else member.piece


cdef inline void remove_group(Placer* placer, Index visit) noexcept nogil:
    """Adds all members of this placed visit's group, or of its piece, to the removal, unless that is not movable or has
    been added already. They stay on their routes until `end_removal`.
    """
    cdef const Data* data = placer.state.data
    cdef Index group = group_to_remove(placer, visit), k
    if is_movable(placer, group) and not is_marked(&placer.marks, data.members[data.first_member[group]]):
        placer.removal.groups[placer.removal.group_count] = group
        placer.removal.group_count += 1
        for k in range(data.first_member[group], data.first_member[group + 1]):
            mark(&placer.marks, data.members[k])
            placer.removal.visits[placer.removal.count] = data.members[k]
            placer.removal.count += 1


cdef inline void begin_removal(Placer* placer) noexcept nogil:
    """Starts an empty removal of whole groups. The placer's marks are in use until `end_removal`."""
    clear_marks(&placer.marks)
    placer.removal.count = placer.removal.group_count = placer.removal.cut_count = 0
    placer.removal.extent, placer.removal.whole_group = ALL_WHOLE, NONE


cdef void end_removal(Placer* placer) noexcept nogil:
    """Takes the collected visits and their relays out of the routes, records the cuts, and drops the reloads of trips
    that are then empty. It leaves the network unsolved.
    """
    cdef Routes* state = &placer.state
    cdef Index count = placer.removal.count, k, previous
    if state.data.has_transfers:
        count = append_relays(placer, placer.removal.visits, count)
    take_out(state, placer.removal.visits, count)
    for k in range(count):
        previous = state.nodes[placer.removal.visits[k]].previous
        # A removed stop keeps its old `previous`, which is still placed only for the first stop of a removed string.
        if is_placed(state, previous):
            placer.removal.cuts[placer.removal.cut_count] = previous
            placer.removal.cut_count += 1
    if state.data.has_trips:
        drop_empty_trips(placer)
