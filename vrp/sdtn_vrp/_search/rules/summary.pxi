"""What a route's sums and windows tell without the engine: its limits, and a first judgement of a move."""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport MOST_BREAKS, first_from, may_precede
from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport PayStep
from sdtn_vrp._rules.releases.route cimport first_start_of_trip
from sdtn_vrp._rules.setups.route cimport service_by
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, HAS_SUMMARY, Node, Routes, Summary, departure, is_driven, is_reload, is_visit, kind_of,
    time_of,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, Evaluator

cdef struct Walk:  # along a route as it would be, from the first gap of a move
    Index route
    Index node
    Index break_count
    Time time  # the earliest at the node
    Time delay_from_departure
    Time latest_departure  # the latest departure that the nodes so far allow
    Time scheduled_time  # in traffic, the time at the node in the present schedule, if `follows_schedule`
    bint follows_schedule
    Summary sums
    Time after_break[MOST_BREAKS]


cdef inline Time last_until(const Net* net, Index point, Time time) noexcept nogil:
    cdef Py_ssize_t count, half
    cdef const Interval* domain = native.domains(net, point, &count)
    while count > 1:
        half = count >> 1
        domain += half * (domain[half].low <= time)
        count -= half
    return min(time, domain.high) if time >= domain.low else -horizon()


cdef inline Index break_node(const Routes* state, Index route, Index k) noexcept nogil:
    return departure(state, route) + 2 + k


cdef inline Py_ssize_t label_at(const Routes* state, Index node, Index k) noexcept nogil:
    return <Py_ssize_t>node * (state.data.route_width - 2) + k


cdef inline Time after_break_at(const Routes* state, Index route, Index k, Index node, Index next, Time delay,
                                Time time,
                                Time after_break) noexcept nogil:
    """The earliest start at `next` with the break behind, from the two earliest starts at the node."""
    cdef Time pause = first_from(state.net, break_node(state, route, k), time + state.nodes[node].service)
    cdef Time arrival = max(pause, time + delay) + kind_of(state, route).breaks[k].duration
    return first_from(state.net, next, min(arrival, after_break + delay))


cdef void summarize_break(Routes* state, Index route, Index k) noexcept nogil:
    cdef const Net* net = state.net
    cdef const Kind* kind = kind_of(state, route)
    cdef const Break* pause = &kind.breaks[k]
    cdef Index start = departure(state, route), point = break_node(state, route, k), node = start, other
    cdef Time time = kind.departure.low, label = horizon(), delay
    if may_precede(pause):
        label = first_from(net, start, first_from(net, point, -horizon()) + pause.duration)
    while node != start + 1:
        state.summaries.after_break[label_at(state, node, k)] = label
        other, delay = state.nodes[node].next, state.nodes[node].delay
        label = after_break_at(state, route, k, node, other, delay, time, label)
        node, time = other, first_from(net, other, time + delay)
    time = kind.shift.high
    label = last_until(net, node, last_until(net, point, horizon())) if pause.may_skip else -horizon()
    while node != start:
        state.summaries.before_break[label_at(state, node, k)] = label
        node = state.nodes[node].previous
        delay = state.nodes[node].delay
        label = last_until(net, node, max(label - delay, min(
            last_until(net, point, time - pause.duration) - state.nodes[node].service, time - delay - pause.duration
        )))
        time = last_until(net, node, time - delay)
    state.summaries.before_break[label_at(state, start, k)] = label


cdef inline Time travel_after(const Routes* state, Index node) noexcept nogil:
    """The time on the road in the leg that follows."""
    cdef const Node* own = &state.nodes[node]
    if not is_driven(state, own.route):
        return 0
    return duration(state.routes[own.route].travel, own.location, state.nodes[own.next].location, own.length)


cdef inline void add_travel(Summary* sums, Time travel, int sign) noexcept nogil:
    """A negative one is a service that is shared."""
    sums.travel += sign * max(travel, 0)
    sums.service += sign * min(travel, 0)


cdef inline void count_stop(const Routes* state, Index route, Summary* sums, Index visit) noexcept nogil:
    cdef bint is_own = visit < state.data.first_reload
    sums.service += service_by(&state.data.model, kind_of(state, route), visit)
    sums.visits, sums.reloads = sums.visits + is_own, sums.reloads + is_reload(state, visit)


cdef void summarize(Routes* state, Index route) noexcept nogil:
    cdef const Kind* kind = kind_of(state, route)
    cdef Summary sums = Summary(0, 0, 0, 0, 0)
    cdef Index node = departure(state, route), end = node + 1, k
    cdef Time path = 0, travel
    while node != end:
        state.summaries.delays_from_departure[node] = path
        path += state.nodes[node].delay
        sums.length += state.nodes[node].length
        if is_visit(state, node):
            count_stop(state, route, &sums, node)
        travel = state.nodes[node].delay - state.nodes[node].service
        if kind.always_drives or state.data.model.has_setups:  # the delay may then hold more than the travel
            sums.service += setup_on(state, route, node, state.nodes[node].next)
            travel = travel_after(state, node)
        add_travel(&sums, travel, 1)
        node = state.nodes[node].next
    state.summaries.delays_from_departure[end], state.summaries.routes[route] = path, sums
    for k in range(kind.break_count):
        summarize_break(state, route, k)
    state.routes[route].cached = state.routes[route].cached & ~HAS_SCHEDULED_DELAYS | HAS_SUMMARY


cdef inline const Summary* summary_of(Routes* state, Index route) noexcept nogil:
    """The network must be feasible, so that no leg lacks a road."""
    if not state.routes[route].cached & HAS_SUMMARY:
        summarize(state, route)
    return &state.summaries.routes[route]


cdef inline bint is_within_limits(const Kind* kind, const Summary* sums) noexcept nogil:
    return (sums.visits <= kind.max_visits and sums.reloads <= kind.max_reloads and sums.length <= kind.max_distance
            and sums.travel <= kind.max_travel)


cdef inline bint has_time_for_breaks(const Routes* state, Index route) noexcept nogil:
    """By the windows alone, and each on its own. The route must have its summary."""
    cdef Index start = departure(state, route), k
    for k in range(kind_of(state, route).break_count):
        if (state.summaries.after_break[label_at(state, start, k)] > native.latest(state.net, start)
                and native.earliest(state.net, start) > state.summaries.before_break[label_at(state, start, k)]):
            return False
    return True


cdef inline double running_cost(const Kind* kind, const Summary* sums) noexcept nogil:
    return kind.rates.distance * sums.length + kind.rates.travel * sums.travel + kind.rates.service * sums.service


cdef void take_delays_from_schedule(Routes* state, Index route) noexcept nogil:
    """Gives its paths the delays of its present times."""
    cdef Index node = departure(state, route), end = node + 1
    cdef Time path = 0
    cdef native.Curve curve
    while node != end:
        state.summaries.delays_from_departure[node] = path
        native.delay(state.net, state.nodes[node].handle, &curve)
        path += native.arrival(&curve, time_of(state, node)) - time_of(state, node)
        node = state.nodes[node].next
    state.summaries.delays_from_departure[end] = path
    state.routes[route].cached |= HAS_SCHEDULED_DELAYS


cdef Time cross_traffic(const Routes* state, Walk* walk, Index next, bint is_new, Time* delay) noexcept nogil:
    """Returns the earliest arrival. A walk that is paced gets the delay of its planned time."""
    cdef native.Curve curve
    if is_new:
        curve = curve_on(state, walk.route, walk.node, next)
    else:
        native.delay(state.net, state.nodes[walk.node].handle, &curve)
    if walk.follows_schedule:
        delay[0] = native.arrival(&curve, walk.scheduled_time) - walk.scheduled_time
        walk.scheduled_time = min(max(walk.scheduled_time + delay[0], native.earliest(state.net, next)),
                           native.latest(state.net, next))
    return native.arrival(&curve, walk.time)


cdef inline bint step_to(const Routes* state, Walk* walk, Index next, Time delay, bint is_new) noexcept nogil:
    cdef Index k
    for k in range(walk.break_count):
        walk.after_break[k] = after_break_at(state, walk.route, k, walk.node, next, delay, walk.time,
                                             walk.after_break[k])
    cdef Time arrival = cross_traffic(state, walk, next, is_new,
                                      &delay) if state.data.has_traffic else walk.time + delay
    walk.node, walk.delay_from_departure = next, walk.delay_from_departure + delay
    walk.time = first_from(state.net, next, max(arrival, native.earliest(state.net, next)))
    walk.latest_departure = min(walk.latest_departure, native.latest(state.net, next) - walk.delay_from_departure)
    return walk.time <= native.latest(state.net, next)


cdef inline bint drive_to(const Routes* state, Walk* walk, Index next) noexcept nogil:
    """Along a new leg."""
    cdef Time length
    cdef Time delay = delay_on(state, walk.route, walk.node, next, &length)
    cdef Time setup = setup_on(state, walk.route, walk.node, next)
    walk.sums.length, walk.sums.service = walk.sums.length + length, walk.sums.service + setup
    add_travel(&walk.sums, delay - service_on(state, walk.route, walk.node) - setup, 1)
    return step_to(state, walk, next, delay, True)


cdef inline bint walk_move(const Routes* state, Walk* walk, const Index* visits, const Index* gaps,
                           Index count) noexcept nogil:
    cdef Index k
    for k in range(count):
        if k == 0 or gaps[k] != gaps[k - 1]:
            while walk.node != gaps[k]:
                if not step_to(state, walk, state.nodes[walk.node].next, state.nodes[walk.node].delay, False):
                    return False
            walk.sums.length -= state.nodes[gaps[k]].length
            add_travel(&walk.sums, travel_after(state, gaps[k]), -1)
            walk.sums.service -= setup_on(state, walk.route, gaps[k], state.nodes[gaps[k]].next)
        count_stop(state, walk.route, &walk.sums, visits[k])
        if not drive_to(state, walk, visits[k]):
            return False
        if state.data.model.has_releases and is_reload(state, visits[k]) and k + 1 < count:
            walk.time = max(walk.time, first_start_of_trip(&state.data.model, visits[k],
                                                           state.data.model.stops[visits[k + 1]].release))
        if (k + 1 == count or gaps[k + 1] != gaps[k]) and not drive_to(state, walk, state.nodes[gaps[k]].next):
            return False
    return True


cdef inline Time least_duration(const Routes* state, const Walk* walk) noexcept nogil:
    """From the latest departure to the earliest return, and no less than the work and the breaks that are taken now."""
    cdef const Kind* kind = kind_of(state, walk.route)
    cdef Index end = departure(state, walk.route) + 1, k, leg
    cdef Time ahead = state.summaries.delays_from_departure[end] - state.summaries.delays_from_departure[walk.node], busy = walk.delay_from_departure + ahead
    for k in range(kind.break_count if is_driven(state, walk.route) else 0):
        leg = state.nodes[break_node(state, walk.route, k)].next
        busy += kind.breaks[k].duration * (leg != NONE and leg != end)
    return max(busy, max(native.earliest(state.net, end), walk.time + ahead) - walk.latest_departure)


cdef inline double more_pay(const Routes* state, const Walk* walk) noexcept nogil:
    """Than in the cheapest schedule that the route has now."""
    cdef const Kind* kind = kind_of(state, walk.route)
    cdef Index start = departure(state, walk.route)
    cdef Time paid = 0, least = least_duration(state, walk)
    cdef double more = 0
    cdef PayStep step
    if is_driven(state, walk.route):
        paid = time_of(state, start + 1) - time_of(state, start)
    for step in kind.pay[:kind.pay_count]:
        more += <double>step.rate * max(least - max(paid, step.length), 0)
    return more / state.data.model.price_unit


cdef inline bint wait_for_release(Routes* state, Walk* walk, Index visit) noexcept nogil:
    """At the start of the trip that the walk begins in. False if that can't wait so long."""
    cdef Index head = head_of(state, walk.node)
    cdef const Model* model = &state.data.model
    cdef Time first = first_start_of_trip(model, stop_of(state, head), model.stops[visit].release)
    walk.time = max(walk.time, first + walk.delay_from_departure - state.summaries.delays_from_departure[head])
    return first <= native.latest(state.net, head)


cdef double insertion_lower_bound(Routes* state, const Evaluator* evaluator, const Index* visits, const Index* gaps,
                    Index count, double* pay) noexcept nogil:
    """A bound on what these visits add to one route, in these gaps and this order, or INFINITY if they can't fit.

    It leaves out the vehicle, lateness and `pay`. Each break is judged on its own. Pay is only a guess where times
    trade against each other, so only a quick search gets it.
    """
    cdef Walk walk
    cdef Index route = state.nodes[gaps[0]].route, next = state.nodes[gaps[0]].next, k
    cdef const Kind* kind = kind_of(state, route)
    if is_visit(state, next) and state.data.visits[next].is_locked:
        return INFINITY
    cdef const Summary* sums = summary_of(state, route)
    walk.follows_schedule = state.data.has_traffic and kind.pay_count and evaluator.mode == QUICK
    if walk.follows_schedule:
        walk.scheduled_time = time_of(state, gaps[0]) if is_driven(state, route) else native.earliest(state.net, visits[0])
        if not state.routes[route].cached & HAS_SCHEDULED_DELAYS:
            take_delays_from_schedule(state, route)
    walk.route, walk.node, walk.break_count, walk.sums = route, gaps[0], kind.break_count, sums[0]
    walk.time, walk.delay_from_departure = native.earliest(state.net, gaps[0]), state.summaries.delays_from_departure[gaps[0]]
    walk.latest_departure = native.latest(state.net, departure(state, route))
    if state.data.model.has_releases and not wait_for_release(state, &walk, visits[0]):
        return INFINITY
    for k in range(kind.break_count):
        walk.after_break[k] = state.summaries.after_break[label_at(state, gaps[0], k)]
    if not (walk_move(state, &walk, visits, gaps, count) and is_within_limits(kind, &walk.sums)):
        return INFINITY
    for k in range(kind.break_count):
        if (walk.after_break[k] > native.latest(state.net, walk.node)
                and walk.time > state.summaries.before_break[label_at(state, walk.node, k)]):
            return INFINITY
    if kind.pay_count and evaluator.mode == QUICK:
        pay[0] = more_pay(state, &walk)
    return running_cost(kind, &walk.sums) - running_cost(kind, sums)
