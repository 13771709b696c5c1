"""Starting from given routes, which may need repair."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, horizon

from sdtn_vrp._builder.compiled cimport change_stop, curve_between, leg_between, stay_at
from sdtn_vrp._builder.model cimport Model
from sdtn_vrp._search.instance.instance cimport ConditionalConstraint, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Position
from sdtn_vrp._search.routes.routes cimport Routes, Trial, departure, first_gap, is_placed, is_reload, is_visit, kind_of

from sdtn_vrp._builder.places import number_of
from sdtn_vrp._model.validate import Misfit


cdef int add_conditional_constraints(Instance instance, network, ticks) except -1:
    """Their constraints ask nothing until `set_conditional_constraints` gives them their weights."""
    cdef Visit* visits = <Visit*>instance.data.visits
    cdef Index visit, k
    limits, underway = ticks.shipments.typed_limits, ticks.underway
    rows = [(pickup, delivery, pickup, limit, True) for pickup, (delivery, limit) in limits.items()]
    if underway.committed_stops:
        for first, second, low, high, _ in filter(underway.is_conditional, ticks.all_links):
            visit = second if first in underway.committed_stops else first
            rows += [(visit, first, second, -low, False), (visit, second, first, high, False)]
    cdef ConditionalConstraint* anchors = <ConditionalConstraint*>instance.allocate(len(rows), sizeof(ConditionalConstraint))
    instance.data.conditionals, instance.data.conditional_count = anchors, len(rows)
    for k, (visit, a, b, w, adds_service) in enumerate(sorted(rows)):
        anchors[k] = ConditionalConstraint(visit, network.add_constraint(a, b, horizon()), w, adds_service)
        visits[visit].first_conditional = k if visits[visit].first_conditional == NONE else visits[visit].first_conditional
    return 0


cdef int open_committed(Placer* placer, ticks, tables) except -1:
    """The routes that are on the road in any case, with their locked stops."""
    cdef Routes* state = &placer.state
    cdef Index route, node, visit
    cdef const Model* model = &state.data.model
    cdef native.Curve curve
    for vehicle, _ in ticks.underway.committed:
        for _ in range(ticks.count[vehicle]):
            route, node = state.route_count, departure(state, state.route_count)
            open_route(state, tables.kind_of[vehicle])
            native.check(state.error)
            change_route(state, route)
            relink(state, node, node + 1)
            state.totals.fixed_cost += ticks.problem.vehicles[vehicle].fixed_cost * ticks.scale
            for visit in ticks.underway.of(vehicle).locks:
                insert_after(&placer.state, visit, node)
                curve = curve_between(model, kind_of(state, route), stop_of(state, node), visit)
                native.check(native.remove_constraint(state.net, state.nodes[node].handle))
                state.nodes[node].handle = native.check(native.add_delay(state.net, node, visit, &curve))
                state.nodes[node].delay = leg_between(model, kind_of(state, route), stop_of(state, node), visit).delay
                node = visit
            relink(state, node, departure(state, route) + 1)
            state.nodes[node].service = stay_at(model, kind_of(state, route), stop_of(state, node))
    return 0


cdef void take_out_reloads(Placer* placer, Index route) noexcept:
    cdef Index node = first_gap(&placer.state, route)
    placer.removal.cut_count = 0
    while is_visit(&placer.state, placer.state.nodes[node].next):
        if is_reload(&placer.state, placer.state.nodes[node].next):
            drop_reload(placer, placer.state.nodes[node].next)
        else:
            node = placer.state.nodes[node].next


cdef void take_out_groups(Placer* placer, bint whole_ones_too) noexcept:
    cdef Routes* state = &placer.state
    cdef Index group, k, count = 0, first
    for group in range(state.data.group_count):
        first = count
        for k in range(state.data.first_member[group], state.data.first_member[group + 1]):
            placer.removal.visits[count] = state.data.members[k]
            count += is_placed(state, state.data.members[k])
        if not whole_ones_too and count - first == state.data.first_member[group + 1] - state.data.first_member[group]:
            count = first
    if state.data.has_transfers:
        count = with_relays(placer, placer.removal.visits, count)
    take_out(state, placer.removal.visits, count)
    if state.data.has_trips:
        for k in range(state.route_count):
            if whole_ones_too or (state.data.is_for_search and has_only_reloads(state, k)):
                take_out_reloads(placer, k)


cdef bint put_after(Placer* placer, Index visit, Index gap, bint one_by_one) noexcept:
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
    if state.data.has_route_rules or state.data.has_user_rule:
        return try_in_trial(placer, &visit, &gap, 1, INFINITY) < INFINITY
    return try_position(placer, visit, &position)


cdef int hint_choices(Routes* state, Index route, choices) except -1:
    """Notes what was chosen for the route, for its next evaluation to try first."""
    cdef Index start = departure(state, route), node = start, k
    points, breaks = [start], range(start + 2, start + 2 + kind_of(state, route).break_count)
    while node != start + 1:
        node = state.nodes[node].next
        points.append(node)
    change_route(state, route)
    for node, place in zip(breaks, choices.breaks):
        change_node(state, node).next = number_of(place, points)
    if state.data.needs_scheduler and len(choices.times) == len(points) + len(breaks):
        for node, time in zip([*points, *breaks], choices.times):
            change_stop(state.timing, node).time = time
    if kind_of(state, route).rest != NULL and len(choices.rests) == len(points) - 1:
        change_stop(state.timing, start).wants_rests = True
        for node, k in [*zip(points, choices.rests), *zip(breaks, choices.breaks_in_rests)]:
            change_stop(state.timing, node).wanted_rests = k
    return 0


cdef Index route_for(Routes* state, Index kind, list visits, set changing) except -2:
    cdef Index visit
    if state.data.kinds[kind].last_lock != NONE:
        return state.nodes[state.data.kinds[kind].last_lock].route
    for visit in visits if changing else ():
        if state.data.visits[visit].group in changing and is_placed(state, visit):
            return state.nodes[visit].route
    return spare_route(state, kind, NONE)


cdef bint lay_transfers(Placer* placer, list plan, set changing) except -1:
    """The groups that change vehicles, whose itineraries are whole. False if one breaks a rule of its vehicles."""
    cdef Routes* state = &placer.state
    cdef Index kind, route, visit, gap
    for kind, visits in plan if changing else ():
        own = [visit for visit in visits if state.data.visits[visit].group in changing]
        route = route_for(state, kind, [], changing)
        if own and route == NONE:
            return False
        gap = first_gap(state, route) if own else NONE
        for visit in own:
            if not can_carry(state, route, visit):
                return False
            insert_after(&placer.state, visit, gap)
            gap = visit
    for route in range(state.route_count if changing else 0):
        if not holds_load(state, route):
            return False
    return True


cdef int lay_routes(Placer* placer, list plan, dict choices, const uint8_t* hopeless, set changing,
                    bint one_by_one) except -1:
    """Beside what is there. A visit that breaks a rule is passed over, and so are the groups that are `changing`."""
    cdef Routes* state = &placer.state
    cdef Index kind, route, visit, gap
    for kind, visits in plan:
        route = route_for(state, kind, visits, changing)
        if route == NONE or not visits:
            continue
        gap = first_gap(state, route)
        for visit in visits:
            if is_reload(state, visit) and is_placed(state, visit) and not state.data.visits[visit].is_locked:
                visit = spare_reload(state, site_of(state, visit))  # jobs draw on the same pools
            if visit == NONE:
                pass
            elif is_placed(state, visit):
                gap = visit if state.nodes[visit].route == route and not state.data.visits[visit].is_locked else gap
            elif hopeless[state.data.visits[visit].group] or state.data.visits[visit].group in changing:
                pass
            elif has_served_rival(state, state.data.visits[visit].group):
                pass
            elif put_after(placer, visit, gap, one_by_one):
                gap = visit
        if visits[0] in choices and not one_by_one:
            hint_choices(state, route, choices[visits[0]])
    return 0


cdef bint is_sound(Placer* placer, list committed) except -1:
    cdef Index visit
    take_out_groups(placer, False)
    for _, visits in committed:
        for visit in visits:
            if not is_placed(&placer.state, visit):
                return False
    return reevaluate(placer)


cdef int adopt(Placer* placer, list plan, dict choices, tables, const uint8_t* hopeless) except -1:
    """Needs an open trial. All at once first: without the triangle inequality, feasible routes can have infeasible
    beginnings. Then one visit at a time beside the fallback, without transfers, and last that alone.
    """
    cdef Routes* state = &placer.state
    cdef Index kind, visit
    cdef int attempt
    cdef Trial trial
    needed = [0] * state.data.kind_count
    changing = set()
    fallback = tables.by_kind(tables.ticks.underway.fallback)
    for kind, visits in plan:
        changing.update([state.data.visits[visit].group for visit in visits if is_relay(state, visit)])
        needed[kind] += 1
    for kind, _ in fallback:
        needed[kind] += not state.data.kinds[kind].always_drives
    for kind in range(state.data.kind_count):
        while state.fleets[kind].opened < min(needed[kind], state.data.kinds[kind].count) and not state.error:
            open_route(state, kind)
    for attempt in range(3):
        trial = begin_trial(state)
        take_out_groups(placer, True)
        if attempt:
            lay_routes(placer, fallback, tables.ticks.underway.fallback_choices, hopeless, set(), False)
        is_laid = reevaluate(placer) if attempt == 1 else attempt or lay_transfers(placer, plan, changing)
        if is_laid and attempt < 2:
            lay_routes(placer, plan, choices, hopeless, changing, attempt)
        if is_laid and is_sound(placer, tables.ticks.underway.committed):
            keep_trial(state, &trial)
            return 0
        undo_trial(state, &trial)
        native.check(state.error)
    check_rule(placer)
    if state.data.counts_driving_time:
        raise Misfit("in this traffic, what the vehicles must do in any case passes a max_travel")
    raise ValueError("the locked stops and the links to them can't all hold")
