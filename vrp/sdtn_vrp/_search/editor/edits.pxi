"""Makes the changes that a user asks of a plan: removing visits, replacing routes and making a placement.

Each needs an open *trial*, which is a nested transaction on the routes. If it succeeds, the routes have a schedule and
their cost is up to date. If it fails, the caller must undo the trial. A placement is trusted to obey the other rules,
since it was listed for these routes. A *group* is a set of visits that links or a shipment join, and *committed*
stops are those that a vehicle under way must still serve. *Locked* stops are fixed at the start of their route.
"""

from libc.stdint cimport uint8_t

from sdtn cimport native
from sdtn.native cimport Index

from sdtn_vrp._search.instance.instance cimport Data, Link, Visit, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, departure, is_placed, is_reload, is_visit, return_of

cdef enum:
    MOST_SUSPECTS = 50  # At most this many visits are tried, to find one whose removal makes the routes feasible.


cdef bint try_reevaluate(Placer* placer) noexcept nogil:
    """Reevaluates the routes, and returns whether they are feasible.

    If they are not, it undoes what the evaluation has changed, but not the edits before it.
    """
    cdef Trial trial = begin_trial(&placer.state)
    if reevaluate(placer):
        keep_trial(&placer.state, &trial)
        return True
    undo_trial(&placer.state, &trial)
    return False


cdef list remove_groups_of(Placer* placer, list visits):
    """Removes the groups of those of these visits that are on routes, and returns the stops that it removed."""
    cdef Index visit, k
    begin_removal(placer)
    for visit in visits:
        if is_placed(&placer.state, visit):
            remove_group(placer, visit)
    end_removal(placer)
    return [placer.removal.visits[k] for k in range(placer.removal.count)]


cdef list suspects_of(Placer* placer, frozenset committed):
    """Returns the visits whose removal might mend routes that another removal has made infeasible.

    Those are the visits in the network's conflict, or if it has none, all visits of the routes that have changed since
    the last evaluation. Reloads and `committed` stops are never among them.
    """
    cdef Routes* state = &placer.state
    cdef native.Conflict conflict
    cdef Py_ssize_t k
    cdef Index node
    # False means that the conflict need not be minimal.
    if checked(state, native.conflict(state.net, False, &conflict)) == native.INFEASIBLE:
        points = [conflict.points[k] for k in range(conflict.point_count)]
        points = [node for node in sorted(set(points) - committed)
                  if is_visit(state, node) and not is_reload(state, node) and is_placed(state, node)]
        if points:
            return points
    visits = []
    for k in range(state.totals.evaluated_entries, state.saved_route_count):
        node = state.nodes[departure(state, state.saved_routes[k].index)].next
        while is_visit(state, node):
            if not is_reload(state, node):
                visits.append(node)
            node = state.nodes[node].next
    return sorted(set(visits) - committed)


cdef list remove_visits(Placer* placer, list visits, frozenset committed):
    """Removes the groups of these visits, and then more groups until the routes are feasible.

    A removal can make routes infeasible, as where travel breaks the triangle inequality. It then tries the first few of
    `suspects_of`, and removes one that mends the routes, or failing that the first of all. Then it checks again.
    Returns all stops that it removed, or None if the routes are infeasible and no suspect is left, since `committed`
    stops must stay.
    """
    cdef Trial trial
    removed = remove_groups_of(placer, visits)
    while not try_reevaluate(placer):
        native.check(placer.state.error)
        raise_rule_error(placer)
        suspects = suspects_of(placer, committed)
        if not suspects:
            return None
        culprit = suspects[0]
        for suspect in suspects[:MOST_SUSPECTS]:
            trial = begin_trial(&placer.state)
            remove_groups_of(placer, [suspect])
            mends = try_reevaluate(placer)
            undo_trial(&placer.state, &trial)
            if mends:
                culprit = suspect
                break
        removed += remove_groups_of(placer, [culprit])
    return removed


cdef bint obeys_links(Routes* state, Index visit) noexcept nogil:
    """Returns whether a placed visit obeys what its links say of vehicles and of the order on a route.

    It checks the order only against linked visits that must come later, and not between two locked stops.
    """
    cdef const Visit* record = &state.data.visits[visit]
    cdef const Link* link
    cdef Index k
    if not suits_mates(state, state.nodes[visit].route, visit):
        return False
    # A visit's links end where those of the next visit in the array begin.
    for k in range(record.first_link, record[1].first_link):
        link = &state.data.links[k]
        if (link.order > 0 and is_placed(state, link.mate) and not comes_before(state, visit, link.mate)
                and not (record.is_locked and state.data.visits[link.mate].is_locked)):
            return False
    return True


cdef bint obeys_assignment_rules(Routes* state, Index route, const uint8_t* hopeless) noexcept nogil:
    """Returns whether the route obeys the rules that `reevaluate` does not check.

    Those are skills, loads, alternatives, and the vehicles and order of linked visits, except for shipments that change
    vehicles. `hopeless` has a byte for each group, which is set if the group can never be served, and no such group may
    be on the route.
    """
    cdef Index node = state.nodes[departure(state, route)].next
    cdef const Visit* visit
    while is_visit(state, node):
        visit = &state.data.visits[node]
        if hopeless[visit.group] or not state.routes[route].able[visit.skill] or has_served_rival(state, visit.group):
            return False
        if not (changes_vehicles(state, node) or obeys_links(state, node)):
            return False
        node = state.nodes[node].next
    return is_within_capacity(state, route)


cdef bint set_routes(Placer* placer, list routes, const uint8_t* hopeless) except -1:
    """Gives some routes new stops, and returns whether the result is feasible.

    Each of `routes` is (route, visits), and its visits must begin with the route's locked stops. Stops that stay the
    same at either end of a route are not touched.
    """
    cdef Routes* state = &placer.state
    cdef Index route, head, tail, node, count = 0
    cdef Py_ssize_t first, last
    cdef list visits, middles = []
    # On each route, what lies between the nodes `head` and `tail` gives way to `visits[first:last]`.
    for route, visits in routes:
        head, tail, first, last = departure(state, route), return_of(state, route), 0, len(visits)
        while first < last and state.nodes[head].next == visits[first]:
            head, first = visits[first], first + 1
        while first < last and state.nodes[tail].previous == visits[last - 1]:
            tail, last = visits[last - 1], last - 1
        node = state.nodes[head].next
        while node != tail:
            placer.removal.visits[count] = node
            count += 1
            node = state.nodes[node].next
        middles.append((head, visits[first:last]))
    take_out(state, placer.removal.visits, count)
    for head, visits in middles:
        for node in visits:
            insert_after(&placer.state, node, head)
            head = node
    for route, _ in routes:
        if state.error or not obeys_assignment_rules(state, route, hopeless):
            return False
    if not state.data.has_resources:
        return reevaluate(placer)
    # The stops that stay keep their turns on the resources if they can. Otherwise those of these routes get new turns.
    if try_reevaluate(placer):
        return True
    for route, _ in routes:
        loosen_route(state, route)
    return reevaluate(placer)


cdef bint take_placement(Placer* placer, list placement) except -1:
    """Inserts each (visit, gap) in turn, right after the node `gap`, and returns whether the routes pass `reevaluate`.
    A gap of NONE takes the visit out instead. It doesn't check what `obeys_assignment_rules` does.
    """
    cdef Index visit, gap
    for visit, gap in placement:
        if gap == NONE:
            take_out(&placer.state, &visit, 1)
        else:
            insert_after(&placer.state, visit, gap)
    return reevaluate(placer)


cdef bint is_search_exact(const Routes* state, Index group) noexcept nogil:
    """Returns whether `place_group` is sure to find the group's cheapest placement, when it skips none at random.

    That takes a group of at most two visits that can't change vehicles, no rule on whole routes, no resource, and no
    user's rule. Where loads vary along a route, two visits that may share a route must be a plain shipment. And there
    must be no gap in which one of the visits is a *shortcut*, which makes the way quicker than the direct leg.
    """
    cdef const Data* data = state.data
    cdef const Index* members = data.members + data.first_member[group]
    cdef Index size = group_size(data, group), route, gap
    cdef double saving = 0
    if data.has_route_rules or data.has_user_rule or data.has_resources or size > 2 or data.relays[group].count:
        return False
    if (size == 2 and data.loads.dimensions and read_pair(data, members[0], members[1]).may_share_route
            and not is_plain_pair(data, members)):
        return False
    if is_never_shortcut(data, members, size):
        return True
    for route in range(state.route_count):
        gap = departure(state, route)
        while gap != return_of(state, route):
            if find_shortcut(state, gap, members, size, &saving):
                return False
            gap = state.nodes[gap].next
    return True


cdef inline bint is_plain_pair(const Data* data, const Index* members) noexcept nogil:
    """Returns whether the two members are the ends of a shipment, without other links or loads of their own."""
    # A pickup has the boarding sign 1, a delivery -1, and any other visit 0. A group has both ends of a shipment.
    cdef Index first = members[1] if data.visits[members[0]].boarding_sign < 0 else members[0]
    return data.visits[first].boarding_sign and is_plain_shipment(data, first)
