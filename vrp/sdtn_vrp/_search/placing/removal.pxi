"""Taking groups out, and noting the cuts that they leave, which are the first places to try afterwards."""

from sdtn.native cimport Index

from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.instance.instance cimport Data, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, is_placed


cdef inline bint is_movable(const Placer* placer, Index group) noexcept nogil:
    return group_size(placer.state.data, group) and not placer.removal.barred[group]


cdef inline bint is_served(const Routes* state, Index group) noexcept nogil:
    return is_placed(state, state.data.members[state.data.first_member[group]])


cdef Index with_relays(Placer* placer, Index* visits, Index count) noexcept nogil:
    """Appends those that are placed for the pickups among these visits. Returns the new count."""
    cdef const Data* data = placer.state.data
    cdef Index k, group, relay
    for k in range(count):
        group = data.visits[visits[k]].group
        if data.visits[visits[k]].boards > 0:
            placer.transfers.last_drops[group] = 0
            for relay in range(data.relays[group].first, data.relays[group].first + data.relays[group].count):
                if is_placed(&placer.state, relay):
                    visits[count], count = relay, count + 1
                    placer.transfers.last_drops[group] = relay - (data.visits[relay].boards > 0)
    return count


cdef inline void remove_group(Placer* placer, Index visit) noexcept nogil:
    cdef const Data* data = placer.state.data
    cdef Index group = data.visits[visit].group, k
    if is_movable(placer, group) and not is_marked(&placer.marks, data.members[data.first_member[group]]):
        for k in range(data.first_member[group], data.first_member[group + 1]):
            mark(&placer.marks, data.members[k])
            placer.removal.visits[placer.removal.count] = data.members[k]
            placer.removal.count += 1


cdef inline void begin_removal(Placer* placer) noexcept nogil:
    clear_marks(&placer.marks)
    placer.removal.count = placer.removal.cut_count = 0


cdef void end_removal(Placer* placer) noexcept nogil:
    cdef Routes* state = &placer.state
    cdef Index count = placer.removal.count, k, before
    if state.data.has_transfers:
        count = with_relays(placer, placer.removal.visits, count)
    take_out(state, placer.removal.visits, count)
    for k in range(count):
        before = state.nodes[placer.removal.visits[k]].previous
        if is_placed(state, before):
            placer.removal.cuts[placer.removal.cut_count] = before
            placer.removal.cut_count += 1
    if state.data.has_trips:
        drop_empty_trips(placer)
