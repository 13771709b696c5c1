"""Makes given routes the current ones, and leaves out the visits that don't fit. The entry point is `adopt`. This file
also sets up the conditional constraints, and the routes of vehicles that are under way.

Routes are given as a list of (kind of vehicle, stops), and `choices` maps a route's first stop to the breaks, rests,
turns on resources and times that were chosen for it. *Committed* stops are those that a vehicle under way must still
serve, and *locked* ones are fixed at the start of its route. A group is a set of visits that links or a shipment join,
and a gap is a place between two nodes, named by the node that it follows.

A vehicle is *under way* if it has begun its route before the plan is made anew. A *hopeless* group is one that is never
to be placed, and `hopeless` has a byte for each group. `transfer_groups` has the groups of the shipments that change
vehicles in the given routes. `ticks` is the problem in integer units, and `tables` holds what the search derives from
it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, horizon

from sdtn_vrp._builder.compiled cimport (
    change_stop, curve_between, first_break_point, leg_between, return_point, stay_at,
)
from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._search.instance.instance cimport ConditionalConstraint, Visit
from sdtn_vrp._search.instance.people cimport DURATION, END
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Position
from sdtn_vrp._search.routes.routes cimport (
    Routes, Trial, departure, first_gap, is_in_use, is_placed, is_reload, is_visit, kind_of, return_of,
)

from sdtn_vrp._builder.places import number_of
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._timing.queues import chosen_queues


cdef int add_conditional_constraints(Instance instance, network, ticks) except -1:
    """Adds the constraints that hold only while a certain visit is on a route, and lists them in the instance's data.

    They are the ride limits of pickups whose service depends on the vehicle, the links whose visits need not be served
    together, and the links between a committed visit and one that may be left out. They restrict nothing until
    `set_conditional_constraints` gives them their weights.
    """
    cdef Visit* visits = <Visit*>instance.data.visits
    cdef Index visit, k
    limits, underway = ticks.shipments.limits_with_typed_service, ticks.underway
    rows = []  # Each row has the fields of a `ConditionalConstraint`.
    for pickup, (delivery, limit) in limits.items():
        rows.append((pickup, NONE, network.add_constraint(delivery, pickup, horizon()), limit, True))
    links = [(link, [(link.first, link.second), (link.second, link.first)]) for link in ticks.links.separable]
    if underway.committed_stops:
        for link in filter(underway.is_conditional, ticks.joining_links):
            links.append((link, [(link.second if link.first in underway.committed_stops else link.first, NONE)]))
    for (first, second, low, high, _), owners in links:
        for a, b, weight in ((first, second, -low), (second, first, high)):
            handle = network.add_constraint(a, b, horizon())
            rows += [(visit, mate, handle, weight, False) for visit, mate in owners]
    cdef ConditionalConstraint* conditionals = <ConditionalConstraint*>instance.allocate(
        len(rows), sizeof(ConditionalConstraint))
    instance.data.conditionals, instance.data.conditional_count = conditionals, len(rows)
    for k, (visit, mate, handle, weight, adds_service) in enumerate(sorted(rows)):
        conditionals[k] = ConditionalConstraint(visit, mate, handle, weight, adds_service)
        if visits[visit].first_conditional == NONE:
            visits[visit].first_conditional = k
    return 0


cdef int open_committed(Placer* placer, ticks, tables) except -1:
    """Opens the routes that drive even if empty, counts their fixed costs, and inserts their locked stops."""
    cdef Routes* state = &placer.state
    cdef Index route, node, visit
    cdef const Model* model = &state.data.model
    cdef native.Curve curve
    # Each entry of `committed` is an index into the problem's vehicles, and that vehicle's committed stops.
    for vehicle, _ in ticks.underway.committed:
        for _ in range(ticks.count[vehicle]):
            route, node = state.route_count, departure(state, state.route_count)
            open_route(state, tables.kind_of[vehicle])
            native.check(state.error)
            change_route(state, route)
            relink(state, node, return_point(node))
            if state.data.has_resources:
                begin_holds(state, node, kind_of(state, route).loading)
            state.totals.fixed_cost += ticks.problem.vehicles[vehicle].fixed_cost * ticks.scale
            for visit in ticks.underway.of(vehicle).locks:
                insert_after(&placer.state, visit, node)
                # Replace the usual constraint of the new leg by the builder's, which allows for what a vehicle under
                # way has already done.
                curve = curve_between(model, kind_of(state, route), stop_of(state, node), visit)
                native.check(native.remove_constraint(state.net, state.nodes[node].handle))
                state.nodes[node].handle = native.check(native.add_delay(state.net, node, visit, &curve))
                state.nodes[node].delay = leg_between(model, kind_of(state, route), stop_of(state, node), visit).delay
                node = visit
            relink(state, node, return_of(state, route))
            state.nodes[node].service = stay_at(model, kind_of(state, route), stop_of(state, node))
    return 0


cdef void take_out_reloads(Placer* placer, Index route) noexcept:
    """Takes out every reload of the route that comes after its locked stops. It forgets the last removal's cuts."""
    cdef Index node = first_gap(&placer.state, route)
    placer.removal.cut_count = 0
    while is_visit(&placer.state, placer.state.nodes[node].next):
        if is_reload(&placer.state, placer.state.nodes[node].next):
            drop_reload(placer, placer.state.nodes[node].next)
        else:
            node = placer.state.nodes[node].next


cdef void take_out_groups(Placer* placer, bint whole_ones_too) noexcept:
    """Takes out the groups of which only some members are placed. In a search, unlike in the plan editor, it also
    empties routes that have only reloads.

    With `whole_ones_too`, it takes out all groups and all reloads, so that only the locked stops remain.
    """
    cdef Routes* state = &placer.state
    cdef Index group, k, count = 0, count_before
    cdef bint is_whole
    for group in range(state.data.group_count):
        count_before = count
        for k in range(state.data.first_member[group], state.data.first_member[group + 1]):
            if is_placed(state, state.data.members[k]):
                placer.removal.visits[count] = state.data.members[k]
                count += 1
        is_whole = count - count_before == state.data.first_member[group + 1] - state.data.first_member[group]
        if is_whole and not whole_ones_too:
            count = count_before
    if state.data.has_transfers:
        count = append_relays(placer, placer.removal.visits, count)
    take_out(state, placer.removal.visits, count)
    if state.data.has_trips:
        for k in range(state.route_count):
            if whole_ones_too or (state.data.is_for_search and has_only_reloads(state, k)):
                take_out_reloads(placer, k)


cdef bint put_after(Placer* placer, Index visit, Index gap, bint one_by_one) noexcept:
    """Inserts the visit into the gap, and returns whether it did. It refuses a gap before a locked stop, and one that
    breaks a rule on skills, loads or linked visits' routes.

    Only with `one_by_one` does it also check the times and the rules on whole routes.
    """
    cdef Routes* state = &placer.state
    cdef Position position = position_at(state, visit, gap)
    cdef Index next = state.nodes[gap].next
    if is_visit(state, next) and state.data.visits[next].is_locked:
        return False
    if not (can_carry(state, state.nodes[gap].route, visit) and suits_gap(state, gap, visit)):
        return False
    if not one_by_one:
        insert_after(&placer.state, visit, gap)
        return True
    if placer.needs_trials or state.data.has_user_rule:
        return try_in_trial(placer, &visit, &gap, 1, INFINITY) < INFINITY
    return try_position(placer, visit, &position)


cdef int hint_choices(Routes* state, Index route, choices) except -1:
    """Records the breaks, rests and times that were chosen for the route, so that its next evaluation tries them first.
    `choices` is a `RouteChoices`. Its times and rests are ignored if their number does not fit the route.
    """
    cdef Index start_node = departure(state, route), node = start_node, rests
    points = [start_node]
    breaks = range(first_break_point(start_node), first_break_point(start_node) + kind_of(state, route).break_count)
    while node != return_point(start_node):
        node = state.nodes[node].next
        points.append(node)
    change_route(state, route)
    for node, place in zip(breaks, choices.breaks):
        change_node(state, node).next = number_of(place, points)
    if state.data.needs_scheduler and len(choices.times) == len(points) + len(breaks):
        for node, time in zip([*points, *breaks], choices.times):
            change_stop(state.timing, node).time = time
    if choices.longest and state.data.work_rules.has_tie_breakers:
        state.workloads.wanted[route].values[<int>DURATION] = choices.longest[0]
        state.workloads.wanted[route].values[<int>END] = choices.longest[1]
    if kind_of(state, route).rest_rule != NULL and len(choices.rests) == len(points) - 1:
        change_stop(state.timing, start_node).wants_rests = True
        for node, rests in [*zip(points, choices.rests), *zip(breaks, choices.breaks_in_rests)]:
            change_stop(state.timing, node).wanted_rests = rests
    return 0


cdef Index route_for(Routes* state, Index kind, list visits, set transfer_groups) except -2:
    """Returns the route of this kind of vehicle on which to lay these visits, or NONE if none is left.

    That is the route with the kind's locked stops, or else the one on which `lay_transfers` has put some of the
    visits, or else an empty one.
    """
    cdef Index visit
    if state.data.kinds[kind].last_lock != NONE:
        return state.nodes[state.data.kinds[kind].last_lock].route
    if transfer_groups:
        for visit in visits:
            if state.data.visits[visit].group in transfer_groups and is_placed(state, visit):
                return state.nodes[visit].route
    return spare_route(state, kind, NONE)


cdef bint lay_transfers(Placer* placer, list routes, set transfer_groups) except -1:
    """Inserts only the stops of the shipments that change vehicles, whose itineraries in `routes` must be complete.
    Returns False if a vehicle is missing, lacks a skill or is overloaded. Times are not checked.
    """
    cdef Routes* state = &placer.state
    cdef Index kind, route, visit, gap
    if not transfer_groups:
        return True
    for kind, visits in routes:
        transfer_stops = [visit for visit in visits if state.data.visits[visit].group in transfer_groups]
        route = route_for(state, kind, [], transfer_groups)
        if not transfer_stops:
            continue
        if route == NONE:
            return False
        gap = first_gap(state, route)
        for visit in transfer_stops:
            if not can_carry(state, route, visit):
                return False
            insert_after(&placer.state, visit, gap)
            gap = visit
    for route in range(state.route_count):
        if not is_within_capacity(state, route):
            return False
    return True


cdef int lay_routes(Placer* placer, list routes, dict choices, const uint8_t* hopeless, set transfer_groups,
                    bint one_by_one) except -1:
    """Inserts the visits of `routes` in order, around the stops that are placed already.

    It skips a visit that `put_after` refuses, one whose group is `hopeless` or among the `transfer_groups`, and one
    that has a served alternative. `one_by_one` gives each insertion an exact check, and `choices` is then ignored.
    """
    cdef Routes* state = &placer.state
    cdef Index kind, route, visit, gap
    for kind, visits in routes:
        route = route_for(state, kind, visits, transfer_groups)
        if route == NONE or not visits:
            continue
        gap = first_gap(state, route)
        for visit in visits:
            if is_reload(state, visit) and is_placed(state, visit) and not state.data.visits[visit].is_locked:
                # Parallel jobs draw on the same pools, so two routes may name one reload. Take another at its site.
                visit = spare_reload(state, site_of(state, visit))
            if visit == NONE:
                pass
            elif is_placed(state, visit):
                # The visit was placed by an earlier pass. If it is on this route, the next visit goes after it.
                if state.nodes[visit].route == route and not state.data.visits[visit].is_locked:
                    gap = visit
            elif hopeless[state.data.visits[visit].group] or state.data.visits[visit].group in transfer_groups:
                pass
            elif has_served_rival(state, state.data.visits[visit].group):
                pass
            elif put_after(placer, visit, gap, one_by_one):
                gap = visit
        if visits[0] in choices and not one_by_one:
            hint_choices(state, route, choices[visits[0]])
    return 0


cdef int queue_as_chosen(Routes* state, dict choices, tables) except -1:
    """Queues the holds of the present routes in the order that `choices` gives them. All holds must be loose."""
    cdef Index route, node, previous, index
    cdef HoldRange holds
    if not state.data.has_resources:
        return 0
    if state.data.resources.has_relays:
        update_relay_holds(state)
    used_routes, routing = [route for route in range(state.route_count) if is_in_use(state, route)], []
    for route in used_routes:
        stops, node = [], state.nodes[departure(state, route)].next
        while is_visit(state, node):
            stops.append(node)
            node = state.nodes[node].next
        routing.append((tables.kinds[state.routes[route].kind][0], stops))
    for (resource, unit), queue in chosen_queues(tables.ticks, routing, choices)[0].items():
        previous = state.data.resources.first_unit[<Index>resource] + unit
        for hold in queue:
            holds = holds_of(state, departure(state, used_routes[hold.route]) if hold.stop is None else hold.stop)
            for index in range(holds.first, holds.first + holds.count):
                if state.holds.items[index].resource == resource:
                    enqueue(state, index, previous)
                    previous = index
    return 0


cdef bint finish_adoption(Placer* placer, list committed) except -1:
    """Takes out the groups that are only partly placed. Then returns whether all committed stops are placed and the
    routes are feasible. `committed` is a list of (vehicle, committed stops).
    """
    cdef Index visit
    take_out_groups(placer, False)  # Whole groups stay.
    for _, visits in committed:
        for visit in visits:
            if not is_placed(&placer.state, visit):
                return False
    return reevaluate(placer)


cdef int adopt(Placer* placer, list routes, dict choices, tables, const uint8_t* hopeless) except -1:
    """Replaces the current routes by as much of `routes` as is feasible. A trial must be open.

    It makes up to three attempts, and raises an error if all fail. The *fallback* is a set of routes that hold all
    committed stops.

    - Attempt 0 lays all visits at once and then checks them. It comes first because, without the triangle inequality, a
      feasible route can have an infeasible beginning.
    - Attempt 1 lays the fallback, and adds the visits one at a time with a check for each. It leaves out shipments that
      change vehicles.
    - Attempt 2 lays the fallback alone.
    """
    cdef Routes* state = &placer.state
    cdef Index kind, visit
    cdef int attempt
    cdef bint is_laid
    cdef Trial trial
    routes_needed = [0] * state.data.kind_count
    transfer_groups = set()
    fallback = tables.by_kind(tables.ticks.underway.fallback)
    # Find the shipments that change vehicles, and open as many routes of each kind as may be needed.
    for kind, visits in routes:
        transfer_groups.update([state.data.visits[visit].group for visit in visits if is_relay(state, visit)])
        routes_needed[kind] += 1
    for kind, _ in fallback:
        if not state.data.kinds[kind].always_drives:
            routes_needed[kind] += 1
    for kind in range(state.data.kind_count):
        while (state.fleets[kind].opened_count < min(routes_needed[kind], state.data.kinds[kind].count)
               and not state.error):
            open_route(state, kind)
    # Each attempt starts from routes that have only their locked stops.
    for attempt in range(3):
        trial = begin_trial(state)
        take_out_groups(placer, True)  # Whole groups go too.
        loosen_all(state)
        if attempt == 0:
            is_laid = lay_transfers(placer, routes, transfer_groups)
        else:
            # The fallback is laid with no transfer groups, and without a check for each visit.
            lay_routes(placer, fallback, tables.ticks.underway.fallback_choices, hopeless, set(), False)
            queue_as_chosen(state, tables.ticks.underway.fallback_choices, tables)
            is_laid = attempt == 2 or reevaluate(placer)
        if is_laid and attempt < 2:
            # Only attempt 1 checks the visits one by one.
            lay_routes(placer, routes, choices, hopeless, transfer_groups, attempt == 1)
        if is_laid and attempt == 0:
            queue_as_chosen(state, choices, tables)
        if is_laid and finish_adoption(placer, tables.ticks.underway.committed):
            keep_trial(state, &trial)
            return 0
        undo_trial(state, &trial)
        native.check(state.error)
    # Even the fallback alone is infeasible.
    raise_rule_error(placer)
    if state.data.counts_driving_time:
        raise Misfit("in this traffic, what the vehicles must do in any case passes a max_travel")
    if state.data.has_resources:
        raise Misfit("no order on the resources was found for what the vehicles must do in any case")
    raise ValueError("the locked stops and the links to them can't all hold")
