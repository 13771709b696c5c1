"""A route's *summary* holds its sums of distance, travel and service, and what the windows alone say about its breaks.

Without editing a network, it tells whether the route is within its limits, and gives a first judgement of a *move*: the
insertion of some visits into one route. `insertion_lower_bound` makes that judgement, by a walk from the move's first
gap to the node after its last one. A *gap* is named by the node that it follows. *Pay* is the cost of a route's
duration. Times and costs are in ticks.

A *relay* is a shipment's drop or collection at a transfer point. A *trip* begins at the departure or at a reload, and
may not leave before the *release* time of any of its visits. QUICK is the evaluator's mode for a fast search.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport (
    MOST_BREAKS, first_break_point, first_time_from, may_precede_departure, return_point,
)
from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._rules.breaks.data cimport Break
from sdtn_vrp._rules.prices.data cimport PayStep
from sdtn_vrp._rules.releases.route cimport first_start_of_trip
from sdtn_vrp._rules.setups.route cimport service_by
from sdtn_vrp._search.instance.people cimport END
from sdtn_vrp._search.routes.routes cimport (
    HAS_SCHEDULED_DELAYS, HAS_SUMMARY, Node, Routes, Summary, departure, is_in_use, is_reload, is_visit, kind_of,
    return_of, time_of,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, Evaluator

# A `Walk` holds the progress along a route as it would be after a move, starting from the move's first gap.
cdef struct Walk:
    Index route
    Index node  # The walk has reached this node.
    Index break_count  # The route's vehicle has so many breaks.
    Time time  # This is the earliest start at the node, without breaks.
    Time delay_from_departure  # This is the sum of the delays from the departure to the node.
    Time latest_departure  # This is the latest departure that the nodes so far allow.
    Time scheduled_time  # If `follows_schedule`, this is the start at the node when following the present schedule.
    bint follows_schedule  # `delay_from_departure` adds the delays that traffic gives at `scheduled_time`.
    Summary sums  # These are the sums of the whole route, with the part of the move that has been walked.
    Time after_break[MOST_BREAKS]  # This has for each break the earliest start at the node if the break comes before.


cdef inline Time last_until(const Net* net, Index point, Time time) noexcept nogil:
    """Returns the last time in the point's domains that is no later than `time`, or else the negative horizon."""
    cdef Py_ssize_t count, half
    cdef const Interval* domain = native.domains(net, point, &count)
    while count > 1:
        half = count >> 1
        domain += half * (domain[half].low <= time)  # The product keeps this binary search free of branches.
        count -= half
    return min(time, domain.high) if time >= domain.low else -horizon()


cdef inline Index break_node(const Routes* state, Index route, Index k) noexcept nogil:
    """Returns the node of the route's break number `k`."""
    return first_break_point(departure(state, route)) + k


cdef inline Py_ssize_t break_label_index(const Routes* state, Index node, Index k) noexcept nogil:
    """Returns the index in `Summaries.after_break` and `Summaries.before_break` for this node and break number `k`."""
    return <Py_ssize_t>node * (state.data.route_width - 2) + k


cdef inline Time after_break_at(const Routes* state, Index route, Index k, Index node, Index next, Time delay,
                                Time time, Time after_break) noexcept nogil:
    """Returns the earliest start at `next` if break `k` comes before it, where `next` follows `node` with this delay.

    `time` is the earliest start at `node` without the break, and `after_break` the earliest with the break before it.
    The result is the better of taking the break on this leg and having taken it earlier.
    """
    cdef Time break_start = first_time_from(state.net, break_node(state, route, k), time + state.nodes[node].service)
    cdef Time arrival = max(break_start, time + delay) + kind_of(state, route).breaks[k].duration
    return first_time_from(state.net, next, min(arrival, after_break + delay))


cdef void summarize_break(Routes* state, Index route, Index k) noexcept nogil:
    """Fills `after_break` and `before_break` along the route for its break number `k`, by the windows alone."""
    cdef const Net* net = state.net
    cdef const Kind* kind = kind_of(state, route)
    cdef const Break* pause = &kind.breaks[k]
    cdef Index start_node = departure(state, route), point = break_node(state, route, k), node = start_node, next
    cdef Time time = kind.departure.low, label = horizon(), delay, with_break_on_leg
    # Going forwards, `time` is the node's earliest start without the break, and `label` that with the break before it.
    if may_precede_departure(pause):
        label = first_time_from(net, start_node, first_time_from(net, point, -horizon()) + pause.duration)
    while node != return_point(start_node):
        state.summaries.after_break[break_label_index(state, node, k)] = label
        next, delay = state.nodes[node].next, state.nodes[node].delay
        label = after_break_at(state, route, k, node, next, delay, time, label)
        node, time = next, first_time_from(net, next, time + delay)
    # Going backwards, `time` is the node's latest start without the break, and `label` that with the break after it.
    time = kind.shift.high
    label = last_until(net, node, last_until(net, point, horizon())) if pause.may_skip else -horizon()
    if pause.may_miss:
        label = time
    while node != start_node:
        state.summaries.before_break[break_label_index(state, node, k)] = label
        node = state.nodes[node].previous
        delay = state.nodes[node].delay
        with_break_on_leg = min(last_until(net, point, time - pause.duration) - state.nodes[node].service,
                                time - delay - pause.duration)
        label = last_until(net, node, max(label - delay, with_break_on_leg))
        time = last_until(net, node, time - delay)
    state.summaries.before_break[break_label_index(state, start_node, k)] = label


cdef inline Time travel_after(const Routes* state, Index node) noexcept nogil:
    """Returns the time on the road of the leg that leaves this node, or 0 if its route is not in use.

    In traffic it is a lower bound. It is negative where two relays share one service.
    """
    cdef const Node* origin = &state.nodes[node]
    if not is_in_use(state, origin.route):
        return 0
    return duration(state.routes[origin.route].travel, origin.location, state.nodes[origin.next].location,
                    origin.leg_distance)


cdef inline void add_travel(Summary* sums, Time travel, int sign) noexcept nogil:
    """Adds a leg's travel time to the sums (`sign` 1), or subtracts it (-1).

    A negative travel time stands for a service that two relays share, so it counts towards the service instead.
    """
    sums.travel += sign * max(travel, 0)
    sums.service += sign * min(travel, 0)


cdef inline void count_stop(const Routes* state, Index route, Summary* sums, Index visit) noexcept nogil:
    """Adds a stop's service to the sums, and counts the stop as a visit or as a reload. A relay counts as neither."""
    cdef bint is_plain_visit = visit < state.data.first_reload
    sums.service += service_by(&state.data.model, kind_of(state, route), visit)
    sums.visits, sums.reloads = sums.visits + is_plain_visit, sums.reloads + is_reload(state, visit)


cdef void summarize(Routes* state, Index route) noexcept nogil:
    """Works out the route's summary: its sums, each node's delay from the departure, and the bounds for its breaks."""
    cdef const Kind* kind = kind_of(state, route)
    cdef Summary sums = Summary(distance=0, travel=0, service=0, visits=0, reloads=0)
    cdef Index node = departure(state, route), end = return_point(node), k
    cdef Time total_delay = 0, travel
    while node != end:
        state.summaries.delays_from_departure[node] = total_delay
        total_delay += state.nodes[node].delay
        sums.distance += state.nodes[node].leg_distance
        if is_visit(state, node):
            count_stop(state, route, &sums, node)
        travel = state.nodes[node].delay - state.nodes[node].service
        if kind.always_drives or state.data.model.has_setups:  # The delay may then hold more than service and travel.
            sums.service += setup_on(state, route, node, state.nodes[node].next)
            travel = travel_after(state, node)
        add_travel(&sums, travel, 1)
        node = state.nodes[node].next
    sums.service = sums.service + kind.loading if is_in_use(state, route) else 0
    state.summaries.delays_from_departure[end], state.summaries.routes[route] = total_delay, sums
    for k in range(kind.break_count):
        summarize_break(state, route, k)
    state.routes[route].cached = state.routes[route].cached & ~HAS_SCHEDULED_DELAYS | HAS_SUMMARY


cdef inline const Summary* summary_of(Routes* state, Index route) noexcept nogil:
    """Returns the route's sums, after working out its summary if that is out of date.

    The network must be feasible, so that no leg lacks a road.
    """
    if not state.routes[route].cached & HAS_SUMMARY:
        summarize(state, route)
    return &state.summaries.routes[route]


cdef inline bint is_within_limits(const Kind* kind, const Summary* sums) noexcept nogil:
    """Returns whether the sums obey the vehicle's limits on visits, reloads, distance and travel time."""
    return (sums.visits <= kind.max_visits and sums.reloads <= kind.max_reloads and sums.distance <= kind.max_distance
            and sums.travel <= kind.max_travel)


cdef inline bint has_time_for_breaks(const Routes* state, Index route) noexcept nogil:
    """Returns whether each of the route's breaks, taken on its own, fits somewhere by the windows alone.

    The route must have its summary.
    """
    cdef Index start_node = departure(state, route), k
    cdef Py_ssize_t entry
    for k in range(kind_of(state, route).break_count):
        entry = break_label_index(state, start_node, k)
        # The break fits neither before the departure nor anywhere after it.
        if (state.summaries.after_break[entry] > native.latest(state.net, start_node)
                and native.earliest(state.net, start_node) > state.summaries.before_break[entry]):
            return False
    return True


cdef inline double running_cost(const Kind* kind, const Summary* sums) noexcept nogil:
    """Returns what the distance, the travel time and the service in these sums cost at the vehicle's rates."""
    return kind.rates.distance * sums.distance + kind.rates.travel * sums.travel + kind.rates.service * sums.service


cdef void take_delays_from_schedule(Routes* state, Index route) noexcept nogil:
    """Sets the route's `delays_from_departure` from the delays that traffic gives at the route's present times."""
    cdef Index node = departure(state, route), end = return_point(node)
    cdef Time total_delay = 0
    cdef native.Curve curve
    while node != end:
        state.summaries.delays_from_departure[node] = total_delay
        native.delay(state.net, state.nodes[node].handle, &curve)
        total_delay += native.arrival(&curve, time_of(state, node)) - time_of(state, node)
        node = state.nodes[node].next
    state.summaries.delays_from_departure[end] = total_delay
    state.routes[route].cached |= HAS_SCHEDULED_DELAYS


cdef Time cross_traffic(const Routes* state, Walk* walk, Index next, bint is_new_leg, Time* delay) noexcept nogil:
    """Returns the earliest arrival at `next` in traffic, from the walk's node. `is_new_leg` is as for `step_to`.

    If the walk `follows_schedule`, this also writes the leg's delay at the scheduled time to `delay`, and advances
    `walk.scheduled_time`.
    """
    cdef native.Curve curve
    if is_new_leg:
        curve = curve_on(state, walk.route, walk.node, next)
    else:
        native.delay(state.net, state.nodes[walk.node].handle, &curve)
    if walk.follows_schedule:
        delay[0] = native.arrival(&curve, walk.scheduled_time) - walk.scheduled_time
        walk.scheduled_time = min(max(walk.scheduled_time + delay[0], native.earliest(state.net, next)),
                                  native.latest(state.net, next))
    return native.arrival(&curve, walk.time)


cdef inline bint step_to(const Routes* state, Walk* walk, Index next, Time delay, bint is_new_leg) noexcept nogil:
    """Advances the walk's times to `next`, over a leg with this delay. Returns False if it gets there too late.

    `is_new_leg` says that the leg is part of the move, so that the network doesn't have it. Too late means after the
    latest start that the network has for `next`.
    """
    cdef Index k
    for k in range(walk.break_count):
        walk.after_break[k] = after_break_at(state, walk.route, k, walk.node, next, delay, walk.time,
                                             walk.after_break[k])
    cdef Time arrival = (cross_traffic(state, walk, next, is_new_leg, &delay) if state.data.has_traffic
                         else walk.time + delay)
    walk.node, walk.delay_from_departure = next, walk.delay_from_departure + delay
    walk.time = first_time_from(state.net, next, max(arrival, native.earliest(state.net, next)))
    walk.latest_departure = min(walk.latest_departure, native.latest(state.net, next) - walk.delay_from_departure)
    return walk.time <= native.latest(state.net, next)


cdef inline bint drive_to(const Routes* state, Walk* walk, Index next) noexcept nogil:
    """Advances the walk over a new leg to `next`, and adds that leg to its sums. Returns False if it gets there too
    late.
    """
    cdef Time length
    cdef Time delay = delay_on(state, walk.route, walk.node, next, &length)
    cdef Time setup = setup_on(state, walk.route, walk.node, next)
    walk.sums.distance, walk.sums.service = walk.sums.distance + length, walk.sums.service + setup
    add_travel(&walk.sums, delay - service_on(state, walk.route, walk.node) - setup, 1)
    return step_to(state, walk, next, delay, True)


cdef inline bint walk_move(const Routes* state, Walk* walk, const Index* visits, const Index* gaps,
                           Index count) noexcept nogil:
    """Walks from the first gap to the node after the last, with each `visits[k]` inserted after the node `gaps[k]`.

    Returns False if some node is reached too late.
    """
    cdef Index k
    for k in range(count):
        if k == 0 or gaps[k] != gaps[k - 1]:
            # Follow the route to this gap, and take the leg that the move replaces out of the sums.
            while walk.node != gaps[k]:
                if not step_to(state, walk, state.nodes[walk.node].next, state.nodes[walk.node].delay, False):
                    return False
            walk.sums.distance -= state.nodes[gaps[k]].leg_distance
            add_travel(&walk.sums, travel_after(state, gaps[k]), -1)
            walk.sums.service -= setup_on(state, walk.route, gaps[k], state.nodes[gaps[k]].next)
        count_stop(state, walk.route, &walk.sums, visits[k])
        if not drive_to(state, walk, visits[k]):
            return False
        # A new reload waits for the release of the move's next visit.
        if state.data.model.has_releases and is_reload(state, visits[k]) and k + 1 < count:
            walk.time = max(walk.time, first_start_of_trip(&state.data.model, kind_of(state, walk.route), visits[k],
                                                           state.data.model.stops[visits[k + 1]].release))
        # After the last visit in this gap, drive back to the route.
        if (k + 1 == count or gaps[k + 1] != gaps[k]) and not drive_to(state, walk, state.nodes[gaps[k]].next):
            return False
    return True


cdef inline Time least_duration(const Routes* state, const Walk* walk) noexcept nogil:
    """Returns about the least duration of the route with the move, once the walk has passed the move.

    That is the time from the latest departure to the earliest return, but no less than the sum of all delays and of the
    breaks that are not skipped at present. A skipped break lies before the departure or after the return.
    """
    cdef const Kind* kind = kind_of(state, walk.route)
    cdef Index end = return_of(state, walk.route), k, place
    cdef const Time* delays = state.summaries.delays_from_departure
    cdef Time delay_ahead = delays[end] - delays[walk.node], busy = walk.delay_from_departure + delay_ahead
    if is_in_use(state, walk.route):
        for k in range(kind.break_count):
            # A break's `next` is NONE if it lies before the departure, and the return if it lies after that.
            place = state.nodes[break_node(state, walk.route, k)].next
            if place != NONE and place != end:
                busy += kind.breaks[k].duration
    return max(busy, max(native.earliest(state.net, end), walk.time + delay_ahead) - walk.latest_departure)


cdef inline double added_pay(const Routes* state, const Walk* walk) noexcept nogil:
    """Returns how much more pay the route needs at its `least_duration` than in its present schedule, or 0 if none."""
    cdef const Kind* kind = kind_of(state, walk.route)
    cdef Index start_node = departure(state, walk.route)
    cdef Time present_duration = 0, new_duration = least_duration(state, walk)
    cdef double pay = 0
    cdef PayStep step
    if is_in_use(state, walk.route):
        present_duration = time_of(state, return_point(start_node)) - time_of(state, start_node)
    for step in kind.pay[:kind.pay_count]:
        pay += <double>step.rate * max(new_duration - max(present_duration, step.length), 0)
    return pay / state.data.model.price_unit


cdef double added_driver_cost(const Routes* state, Index route, const Index* visits, Index count) noexcept nogil:
    """Returns a lower bound on what these visits add with the route's driver, or INFINITY if a series forbids that.

    Several of them may be in one series, so only the series of the first one are priced.
    """
    cdef DriverChange change = driver_change(state, route, visits[0])
    cdef Index visit
    for visit in visits[1:count]:
        change.cost += cost_with_driver(state, route, visit)
    return INFINITY if change.excess else change.cost


cdef double added_workload_cost(const Routes* state, const Evaluator* evaluator, const Walk* walk) noexcept nogil:
    """Returns what the walk's move adds to the costs of routes/workloads.pxi, and to the route's sum for its breaks.

    That is an estimate in the QUICK mode, and otherwise a lower bound.
    """
    cdef const Kind* kind = kind_of(state, walk.route)
    cdef Index end = return_of(state, walk.route)
    cdef const Time* delays = state.summaries.delays_from_departure
    cdef double cost = 0 if is_in_use(state, walk.route) else kind.rates.breaks
    if evaluator.mode != QUICK:
        return cost + least_workload_change(state, walk.route, &walk.sums)
    cdef Time return_time = max(native.earliest(state.net, end), walk.time + delays[end] - delays[walk.node])
    if is_in_use(state, walk.route):
        return_time = max(return_time, workload_of(state, walk.route).measures.values[<int>END])
    return cost + likely_workload_change(state, walk.route, &walk.sums, least_duration(state, walk), return_time)


cdef inline bint wait_for_release(Routes* state, Walk* walk, Index visit) noexcept nogil:
    """Delays the walk so that the trip in which it begins leaves no sooner than the visit's release.

    Returns False if the departure or the reload that begins that trip can't wait so long.
    """
    cdef Index head = trip_start_of(state, walk.node)
    cdef const Model* model = &state.data.model
    cdef Time head_start = first_start_of_trip(model, kind_of(state, walk.route), stop_of(state, head),
                                               model.stops[visit].release)
    walk.time = max(walk.time, head_start + walk.delay_from_departure - state.summaries.delays_from_departure[head])
    return head_start <= native.latest(state.net, head)


cdef double insertion_lower_bound(Routes* state, const Evaluator* evaluator, const Index* visits, const Index* gaps,
                                  Index count, double* pay) noexcept nogil:
    """Returns a lower bound on the running cost that these visits add to one route, or INFINITY if they can't fit.

    Each `visits[k]` goes after the node `gaps[k]`, and they are given in the route's order. The routes' network must be
    solved. The bound has what depends on the driver and on the route's measures. It leaves out the vehicle's fixed
    cost, lateness and pay, and judges each break on its own.

    If the visits fit, the vehicle has pay and the mode is QUICK, the added pay is written to `pay`. Otherwise `pay` is
    left as it is. Other modes don't get the pay, since it is only an estimate where times trade against each other.
    """
    cdef Walk walk
    cdef Index route = state.nodes[gaps[0]].route, next = state.nodes[gaps[0]].next, k
    cdef const Kind* kind = kind_of(state, route)
    # Locked stops are fixed at the start of the route, so nothing may come before one.
    if is_visit(state, next) and state.data.visits[next].is_locked:
        return INFINITY
    cdef const Summary* sums = summary_of(state, route)
    # Start the walk at the first gap.
    walk.follows_schedule = state.data.has_traffic and kind.pay_count and evaluator.mode == QUICK
    if walk.follows_schedule:
        walk.scheduled_time = (time_of(state, gaps[0]) if is_in_use(state, route)
                               else native.earliest(state.net, visits[0]))
        if not state.routes[route].cached & HAS_SCHEDULED_DELAYS:
            take_delays_from_schedule(state, route)
    walk.route, walk.node, walk.break_count, walk.sums = route, gaps[0], kind.break_count, sums[0]
    if not is_in_use(state, route):
        walk.sums.service += kind.loading
    walk.time = native.earliest(state.net, gaps[0])
    walk.delay_from_departure = state.summaries.delays_from_departure[gaps[0]]
    walk.latest_departure = native.latest(state.net, departure(state, route))
    if state.data.model.has_releases and not wait_for_release(state, &walk, visits[0]):
        return INFINITY
    for k in range(kind.break_count):
        walk.after_break[k] = state.summaries.after_break[break_label_index(state, gaps[0], k)]
    if not (walk_move(state, &walk, visits, gaps, count) and is_within_limits(kind, &walk.sums)):
        return INFINITY
    # Each break must fit either before the node at which the walk has ended, or after it.
    for k in range(kind.break_count):
        if (walk.after_break[k] > native.latest(state.net, walk.node)
                and walk.time > state.summaries.before_break[break_label_index(state, walk.node, k)]):
            return INFINITY
    if kind.pay_count and evaluator.mode == QUICK:
        pay[0] = added_pay(state, &walk)
    cdef double cost = running_cost(kind, &walk.sums) - running_cost(kind, sums)
    if state.data.has_drivers:
        cost += added_driver_cost(state, route, visits, count)
    if state.data.has_workloads:
        cost += added_workload_cost(state, evaluator, &walk)
    return cost
