"""The changes that a user makes to routes. Each runs in a trial, and leaves feasible routes if it answers True."""

from libc.stdint cimport uint8_t

from sdtn cimport native
from sdtn.native cimport Index

from sdtn_vrp._search.instance.instance cimport Data, Link, Visit, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, departure, is_placed, is_reload, is_visit

cdef enum:
    MOST_SUSPECTS = 50  # that are tried for the one whose leaving mends the routes


cdef bint is_whole(Placer* placer) noexcept nogil:
    """In a trial of its own, so that nothing needs to be undone."""
    cdef Trial trial = begin_trial(&placer.state)
    if reevaluate(placer):
        keep_trial(&placer.state, &trial)
        return True
    undo_trial(&placer.state, &trial)
    return False


cdef list take_groups(Placer* placer, list visits):
    cdef Index visit, k
    begin_removal(placer)
    for visit in visits:
        if is_placed(&placer.state, visit):
            remove_group(placer, visit)
    end_removal(placer)
    return [placer.removal.visits[k] for k in range(placer.removal.count)]


cdef list suspects_of(Placer* placer, frozenset bound):
    """Of routes that a removal has broken: the visits of their conflict, or else all on those that have changed."""
    cdef Routes* state = &placer.state
    cdef native.Conflict found
    cdef Py_ssize_t k
    cdef Index node
    if checked(state, native.conflict(state.net, False, &found)) == native.INFEASIBLE:
        points = [found.points[k] for k in range(found.point_count)]
        points = [node for node in sorted(set(points) - bound) if is_visit(state, node) and not is_reload(state, node)
                  and is_placed(state, node)]
        if points:
            return points
    visits = []
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        node = state.nodes[departure(state, state.saved_routes[k].index)].next
        while is_visit(state, node):
            visits += [node] * (not is_reload(state, node))
            node = state.nodes[node].next
    return sorted(set(visits) - bound)


cdef list remove_visits(Placer* placer, list visits, frozenset bound):
    """All that leave, or None if only bound ones could mend the routes."""
    cdef Trial trial
    gone = take_groups(placer, visits)
    while not is_whole(placer):
        native.check(placer.state.error)
        check_rule(placer)
        suspects = suspects_of(placer, bound)
        if not suspects:
            return None
        culprit = suspects[0]
        for suspect in suspects[:MOST_SUSPECTS]:
            trial = begin_trial(&placer.state)
            take_groups(placer, [suspect])
            mends = is_whole(placer)
            undo_trial(&placer.state, &trial)
            if mends:
                culprit = suspect
                break
        gone += take_groups(placer, [culprit])
    return gone


cdef bint obeys_links(Routes* state, Index visit) noexcept nogil:
    cdef const Visit* own = &state.data.visits[visit]
    cdef const Link* link
    cdef Index k
    if not suits_mates(state, state.nodes[visit].route, visit):
        return False
    for k in range(own.first_link, own[1].first_link):
        link = &state.data.links[k]
        if (link.order > 0 and is_placed(state, link.mate) and not comes_before(state, visit, link.mate)
                and not (own.is_locked and state.data.visits[link.mate].is_locked)):
            return False
    return True


cdef bint obeys_rules(Routes* state, Index route, const uint8_t* hopeless) noexcept nogil:
    """All but those of time and of its day."""
    cdef Index node = state.nodes[departure(state, route)].next
    cdef const Visit* visit
    while is_visit(state, node):
        visit = &state.data.visits[node]
        if hopeless[visit.group] or not state.routes[route].able[visit.skill] or has_served_rival(state, visit.group):
            return False
        if not (changes_vehicles(state, node) or obeys_links(state, node)):
            return False
        node = state.nodes[node].next
    return holds_load(state, route)


cdef bint set_routes(Placer* placer, list routes, const uint8_t* hopeless) except -1:
    """Each as (route, visits), which begin with its locked stops. What stays the same at either end is not touched."""
    cdef Routes* state = &placer.state
    cdef Index route, head, tail, node, count = 0
    cdef Py_ssize_t first, last
    cdef list visits, middles = []
    for route, visits in routes:
        head, tail, first, last = departure(state, route), departure(state, route) + 1, 0, len(visits)
        while first < last and state.nodes[head].next == visits[first]:
            head, first = visits[first], first + 1
        while first < last and state.nodes[tail].previous == visits[last - 1]:
            tail, last = visits[last - 1], last - 1
        node = state.nodes[head].next
        while node != tail:
            placer.removal.visits[count], count, node = node, count + 1, state.nodes[node].next
        middles.append((head, visits[first:last]))
    take_out(state, placer.removal.visits, count)
    for head, visits in middles:
        for node in visits:
            insert_after(&placer.state, node, head)
            head = node
    for route, _ in routes:
        if state.error or not obeys_rules(state, route, hopeless):
            return False
    return reevaluate(placer)


cdef bint take_placement(Placer* placer, list placement) except -1:
    cdef Index visit, gap
    for visit, gap in placement:
        insert_after(&placer.state, visit, gap)
    return reevaluate(placer)


cdef bint is_search_exact(const Routes* state, Index group) noexcept nogil:
    """Whether `place_group`, without blinks, finds the cheapest placement."""
    cdef const Data* data = state.data
    cdef const Index* members = data.members + data.first_member[group]
    cdef Index size = group_size(data, group), route, gap
    cdef double saving = 0
    if data.has_route_rules or data.has_user_rule or size > 2 or data.relays[group].count:
        return False
    if (size == 2 and data.loads.size and read_pair(data, members[0], members[1]).together
            and not is_plain_pair(data, members)):
        return False
    for route in range(0 if is_never_shortcut(data, members, size) else state.route_count):
        gap = departure(state, route)
        while gap != departure(state, route) + 1:
            if find_shortcut(state, gap, members, size, &saving):
                return False
            gap = state.nodes[gap].next
    return True


cdef inline bint is_plain_pair(const Data* data, const Index* members) noexcept nogil:
    cdef Index first = members[data.visits[members[0]].boards < 0]
    return data.visits[first].boards and is_plain_shipment(data, first)
