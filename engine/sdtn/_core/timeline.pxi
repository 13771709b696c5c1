"""Answers `probe_earliest`, which asks for the earliest time that one point would have after some edits.

As a rule that is an ordinary probe, which propagates from the edits. But in a network such as a job shop's, a probe
moves a large share of all points, and one plain pass over them is several times cheaper. So if the network has no
cycle, and probes have lately moved many points, it is copied to a *timeline*: an order of its points in which every
constraint leads forward (see timeline.pxd). A point's index in that order is its *place*. The copy serves all probes
until the next edit.

A pass begins at the first place that an edit leads to. The *window* reaches from there to the last place that an edit
leads from. An added constraint may lead backwards, so the window is passed over until all added constraints hold.
After the window the network is unchanged. There a point's *tail*, which is the least time from it to the point that
was asked about, can show early that the answer is too late.

Passes are paid for from a *credit*, which only probes by propagation add to, by what a pass would have saved them. So
the choice between the two follows what propagation really costs.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn._core.domains cimport Domains, seek
from sdtn._core.graph cimport Arcs, Constraint, has_point
from sdtn._core.net cimport Net
from sdtn._core.order cimport Step
from sdtn._core.queries cimport earliest
from sdtn._core.side cimport Label
from sdtn._core.timeline cimport Event, Incoming, Timeline
from sdtn._core.types cimport (
    COLD, EARLIEST, FEASIBLE, INFEASIBLE, LATEST, NONE, UNKNOWN_POINT, Difference, Edits, Index, Move, Time, horizon,
    no_limit,
)

cdef enum:
    MOVE_WORK = 8  # Propagation takes about as long to scan one point as a pass takes for this many places.
    SAMPLE_WEIGHT = 32  # What a pass would have saved on one probe is taken to hold for this many more.
    MOST_CREDIT = 256  # The credit stays within this many passes over all points, so that it follows a change.
    MOST_WINDOW_PASSES = 8  # If the window needs more passes, as where the edits close a cycle, propagation takes over.
    WASTED_PASSES = 3  # Tails that allow for gaps are made once the present ones have wasted this many whole passes.
    ON_PATH = -2  # While the points are being ordered, this is the place of those on the stack of the search.


cdef inline Time never_binding() noexcept nogil:
    """Returns a delay that any two times obey."""
    return -2 * horizon()


cdef void free_timeline(Timeline* timeline) noexcept nogil:
    release(timeline.events)
    release(timeline.arcs)
    release(timeline.earliest)
    release(timeline.times)
    release(timeline.tails)
    release(timeline.places)
    release(timeline.last_order)
    release(timeline.path)


cdef bint room_for_timeline(Net* net) noexcept nogil:
    """Makes room in the timeline for all points and constraints of the network. Returns False if memory runs out."""
    cdef Timeline* timeline = &net.timeline
    cdef Py_ssize_t points = net.point_capacity
    if timeline.point_capacity < points:
        if not (resize(&timeline.events, points + 1, sizeof(Event)) and resize(&timeline.times, points, sizeof(Time))
                and resize(&timeline.tails, points, sizeof(Time)) and resize(&timeline.places, points, sizeof(Index))
                and resize(&timeline.earliest, points, sizeof(Time))
                and resize(&timeline.last_order, points, sizeof(Index))
                and resize(&timeline.path, points, sizeof(Step))):
            return False
        timeline.point_capacity = points
    return reserve(&timeline.arcs, &timeline.arc_capacity, net.graph.live_constraints + 2 * points, sizeof(Incoming))


cdef inline Index try_append_event(Net* net, Index point, Index place, Index first_untried) noexcept nogil:
    """Gives the point this place in the timeline, if the sources of all its incoming arcs have places already.

    That is known for the arcs before the index `first_untried`. Returns NONE on success, and
    otherwise the index of the first arc whose source has no place.
    """
    cdef Timeline* timeline = &net.timeline
    cdef const Arcs* incoming = &net.graph.arcs[LATEST][point]
    cdef Event* event = &timeline.events[place]
    cdef Incoming* copies = timeline.arcs + event.first_arc
    cdef Index k
    if first_untried:  # Without this, a point with many arcs could have them all copied again for each of them.
        for k in range(first_untried, incoming.count):
            if timeline.places[incoming.items[k].target] < 0:
                return k
    for k in range(incoming.count):
        copies[k].delay, copies[k].source = incoming.items[k].delay, timeline.places[incoming.items[k].target]
        if copies[k].source < 0:
            return k
    copies[incoming.count] = copies[incoming.count + 1] = Incoming(delay=never_binding(), source=0)
    cdef const Label* label = &net.sides[EARLIEST].labels[point]
    cdef const Domains* domains = &net.graph.domains[point]
    event.least, event.point = domains.items[0].low, point
    event.low, event.high = domains.items[label.rank].low, label.end
    event[1].first_arc = event.first_arc + max(incoming.count + incoming.count % 2, 2)
    timeline.earliest[place], timeline.times[place], timeline.places[point] = label.time, label.time, place
    return NONE


cdef bint build_timeline(Net* net) noexcept nogil:
    """Copies the network, whose earliest times must be up to date, to its timeline. Returns False if it has a cycle.

    A depth-first search places each point after the sources of its incoming arcs. It takes the points in their last
    order, so that after a small edit it seldom has to go deeper.
    """
    cdef Timeline* timeline = &net.timeline
    cdef Index count = net.graph.points, placed = 0, depth, point, untried, k
    cdef Step* step
    for point in range(count):
        timeline.places[point] = NONE
    if timeline.ordered_count != count:
        for point in range(count):
            timeline.last_order[point] = point
    timeline.ordered_count, timeline.tail_point, timeline.events[0].first_arc = count, NONE, 0
    for point in timeline.last_order[:count]:
        if timeline.places[point] != NONE:
            continue
        if try_append_event(net, point, placed, 0) == NONE:
            placed += 1
            continue
        timeline.path[0], depth = Step(point, 0), 1
        while depth:
            step = &timeline.path[depth - 1]
            untried = try_append_event(net, step.point, placed, step.tried)
            if untried == NONE:
                depth, placed = depth - 1, placed + 1
                continue
            step.tried, timeline.places[step.point] = untried, ON_PATH
            point = net.graph.arcs[LATEST][step.point].items[untried].target
            if timeline.places[point] == ON_PATH:
                return False
            timeline.path[depth], depth = Step(point, 0), depth + 1
    for k in range(count):
        timeline.last_order[k] = timeline.events[k].point
    return True


cdef void find_tails(Timeline* timeline, Index point) noexcept nogil:
    """Makes each tail the longest path of delays to this point, which holds for every bound. Where there is no path,
    the tail is so far below zero that it rules nothing out.
    """
    cdef Time* tails = timeline.tails
    cdef Index place, last_place = timeline.places[point]
    cdef const Incoming* arc = timeline.arcs + timeline.events[last_place + 1].first_arc
    cdef const Incoming* first
    for place in range(timeline.ordered_count):
        tails[place] = -4 * horizon()
    tails[last_place] = 0
    for place in reversed(range(last_place + 1)):
        first = timeline.arcs + timeline.events[place].first_arc
        while True:
            arc -= 2
            tails[arc[0].source] = max(tails[arc[0].source], tails[place] + arc[0].delay)
            tails[arc[1].source] = max(tails[arc[1].source], tails[place] + arc[1].delay)
            if arc == first:
                break


cdef void find_tails_over_gaps(Net* net, Index point, Time bound) noexcept nogil:
    """Computes tails that allow for jumps, and so hold only for this bound on the point's time.

    Each is the bound less the first time of its place that would push the point to the bound, or some point past its
    last domain.
    """
    cdef Timeline* timeline = &net.timeline
    cdef Time* tails = timeline.tails
    cdef const Domains* domains
    cdef const Event* event
    cdef Incoming arc
    cdef Index place
    cdef Time too_late
    for place in range(timeline.ordered_count):
        tails[place] = bound - horizon() - 1
    tails[timeline.places[point]] = 0
    for place in reversed(range(timeline.ordered_count)):
        event, too_late = &timeline.events[place], bound - tails[place]
        if not event.low < too_late <= event.high:
            domains = &net.graph.domains[event.point]
            too_late = (domains.items[domains.count - 1].high + 1 if too_late > domains.items[domains.count - 1].high
                        else least_push(domains, EARLIEST, too_late))
        for arc in timeline.arcs[event.first_arc:event[1].first_arc]:
            tails[arc.source] = max(tails[arc.source], bound - too_late + arc.delay)


cdef inline void refresh_tails(Net* net, Index point, Time below) noexcept nogil:
    """Makes sure that the tails hold for this point and bound.

    Tails that allow for gaps take longer to compute, and a new bound may need new ones. So they are made only after the
    present ones have wasted a few passes.
    """
    cdef Timeline* timeline = &net.timeline
    cdef Time bound = min(max(below, -horizon()), horizon() + 1)
    if timeline.tail_point != point or bound > timeline.tail_bound:
        find_tails(timeline, point)
        timeline.tail_point, timeline.tail_bound, timeline.wasted_places = point, no_limit(), 0
    elif (net.graph.has_gaps and bound != timeline.tail_bound
          and timeline.wasted_places > <int64_t>WASTED_PASSES * timeline.ordered_count):
        find_tails_over_gaps(net, point, bound)
        timeline.tail_bound, timeline.wasted_places = bound, 0


cdef inline Time bound_of(const Timeline* timeline, Time below) noexcept nogil:
    """Returns the bound at which a pass may stop. That is `below`, unless the tails hold only for a bound of their own,
    which is then at least as high.
    """
    return below if below == no_limit() or timeline.tail_bound == no_limit() else timeline.tail_bound


cdef inline Index pass_over(Net* net, Index start, Index stop, Time below) noexcept nogil:
    """Computes the times of the places from `start` up to `stop` anew, and returns `stop`.

    It ends early, and returns the place that it has reached, if that has no allowed time left, or if its time plus its
    tail is not below `below`.
    """
    cdef Time* times = net.timeline.times
    cdef const Time* tails = net.timeline.tails
    cdef const Event* event = net.timeline.events + start
    cdef const Incoming* arc = net.timeline.arcs + event.first_arc
    cdef const Incoming* end
    cdef const Domains* domains
    cdef Index place, rank
    cdef Time time
    for place in range(start, stop):
        time, end = event.least, net.timeline.arcs + event[1].first_arc
        while True:
            time, arc = max(time, times[arc[0].source] + arc[0].delay, times[arc[1].source] + arc[1].delay), arc + 2
            if arc == end:
                break
        if not event.low <= time <= event.high:
            domains = &net.graph.domains[event.point]
            rank = seek(domains, EARLIEST, 0, time)
            if rank == domains.count:
                return place
            time = max(time, domains.items[rank].low)
        if below != no_limit() and time + tails[place] >= below:
            return place
        times[place], event = time, event + 1
    return stop


cdef inline Index enforce_added(Timeline* timeline, const Edits* edits, Index known_until) noexcept nogil:
    """Raises `least` for the second point of each added constraint whose first point has a place below `known_until`.

    Returns the first place whose time such a constraint breaks, or `known_until` if there is none before it.
    """
    cdef Index source, target, first_broken = known_until
    cdef Difference row
    cdef Time time
    for row in edits.add[:edits.add_count]:
        source, target = timeline.places[row.a], timeline.places[row.b]
        if source < known_until:
            time = timeline.times[source] - row.w
            timeline.events[target].least = max(timeline.events[target].least, time)
            if time > timeline.times[target]:
                first_broken = min(first_broken, target)
    return first_broken


cdef inline void switch_removed(Net* net, const Edits* edits, bint is_on) noexcept nogil:
    """Gives the timeline's copy of each removed constraint its true delay if `is_on`, and else one that never binds."""
    cdef const Constraint* constraint
    cdef Py_ssize_t i
    cdef Index first_arc
    # `source[LATEST]` is the point that a constraint leads to, and `place[LATEST]` is its index among the arcs into it.
    for i in range(edits.remove_count):
        constraint = &net.graph.constraints[<Index>edits.remove[i]]
        first_arc = net.timeline.events[net.timeline.places[constraint.source[LATEST]]].first_arc
        net.timeline.arcs[first_arc + constraint.place[LATEST]].delay = constraint.delay if is_on else never_binding()


cdef inline void list_moves(Net* net, Index start) noexcept nogil:
    """Fills `net.moves` after a pass from this place to the end."""
    cdef const Timeline* timeline = &net.timeline
    cdef Move* move = net.moves
    cdef Index place
    for place in range(start, timeline.ordered_count):
        move[0] = Move(timeline.events[place].point, timeline.earliest[place], timeline.times[place])
        move += timeline.earliest[place] != timeline.times[place]  # This keeps or drops the move without a branch.
    net.move_count = move - net.moves


cdef inline void undo_pass(Net* net, const Edits* edits, Index start, Index stop) noexcept nogil:
    """Restores the timeline after a probe that has passed from `start` up to `stop`."""
    cdef Timeline* timeline = &net.timeline
    cdef Difference row
    memcpy(timeline.times + start, timeline.earliest + start, (stop - start) * sizeof(Time))
    for row in edits.add[:edits.add_count]:
        timeline.events[timeline.places[row.b]].least = net.graph.domains[row.b].items[0].low
    switch_removed(net, edits, True)


cdef int probe_on_timeline(Net* net, Index x, const Edits* edits, Time below, Time* time) noexcept nogil:
    """Does the work of `probe_earliest` on a timeline that is up to date. Returns FEASIBLE, INFEASIBLE, which may also
    mean that x is too late, or UNDECIDED if propagation must take over.
    """
    cdef Timeline* timeline = &net.timeline
    cdef Index count = timeline.ordered_count, start = count, window_end = 0, reached, restart, _
    cdef const Constraint* constraint
    cdef Difference row
    cdef Py_ssize_t i
    cdef int verdict = UNDECIDED
    if below != no_limit():
        refresh_tails(net, x, below)

    # Find the window, and apply the edits.
    for row in edits.add[:edits.add_count]:
        start, window_end = min(start, timeline.places[row.b]), max(window_end, timeline.places[row.a] + 1)
    for i in range(edits.remove_count):
        constraint = &net.graph.constraints[<Index>edits.remove[i]]
        start = min(start, timeline.places[constraint.source[LATEST]])
        window_end = max(window_end, timeline.places[constraint.source[EARLIEST]] + 1)
    reached = window_end = max(start, window_end)
    switch_removed(net, edits, False)
    enforce_added(timeline, edits, start)

    # The times of the window rise from below, so a point that runs out of domains proves the edits infeasible.
    restart = start
    for _ in range(MOST_WINDOW_PASSES):
        if pass_over(net, restart, window_end, no_limit()) != window_end:
            verdict = INFEASIBLE
            break
        restart = enforce_added(timeline, edits, window_end)
        if restart == window_end:
            reached = pass_over(net, window_end, count, bound_of(timeline, below))
            verdict = FEASIBLE if reached == count else INFEASIBLE
            break

    time[0] = timeline.times[timeline.places[x]]
    if verdict == FEASIBLE and time[0] < below:
        list_moves(net, start)
    else:
        timeline.wasted_places += reached - start
    undo_pass(net, edits, start, reached)
    net.counters.scans += reached - start
    timeline.credit -= reached - start + 1
    return verdict


cdef inline void add_credit(Net* net, int64_t work) noexcept nogil:
    """Adds to the timeline's credit, within its limits. The unit is a pass over one place."""
    cdef int64_t limit = <int64_t>MOST_CREDIT * net.graph.points
    net.timeline.credit = min(max(net.timeline.credit + work, -limit), limit)


cdef inline bint has_timeline(Net* net) noexcept nogil:
    """Returns whether probes should use the timeline, and if so brings it up to date. The network must be feasible."""
    cdef Timeline* timeline = &net.timeline
    if timeline.credit <= 0 or net.solver == COLD or net.graph.live_curves:
        return False
    if timeline.version != net.version:
        timeline.is_acyclic, timeline.version = room_for_timeline(net) and build_timeline(net), net.version
        # A network with a cycle mostly keeps it, so the next try is put off for a while.
        add_credit(net, -<int64_t>net.graph.points * (1 if timeline.is_acyclic else 2 * MOST_CREDIT))
    return timeline.is_acyclic


cdef int probe_by_propagation(Net* net, int old_verdict, Index x, const Edits* edits, Time* time) noexcept nogil:
    """Does the work of `probe_earliest` with an ordinary probe. `old_verdict` is the verdict without the edits."""
    cdef Move move
    cdef int64_t status
    if old_verdict == INFEASIBLE:  # A probe lists no moves then, so the time is read before the edits are undone.
        status = open_frame(net)
        if status < 0:
            return status
        status = edit_for_probe(net, edits)
        if status >= 0:
            status = refresh(net, EARLIEST)
        time[0] = earliest(net, x)
        rollback(net)
        return status
    cdef int64_t scans_before = net.counters.scans
    status = run_probe(net, old_verdict, edits)
    time[0] = earliest(net, x)
    for move in net.moves[:net.move_count]:
        if move.point == x:
            time[0] = move.after
    # On average, a pass begins halfway.
    add_credit(net, SAMPLE_WEIGHT * (MOVE_WORK * (net.counters.scans - scans_before) - net.graph.points // 2))
    return status


cdef int probe_earliest(Net* net, int64_t x, const Edits* edits, Time below, Time* time) noexcept nogil:
    """Writes the earliest time that x would have after the edits to `time`, and returns FEASIBLE.

    Returns INFEASIBLE if the network would be infeasible or that time is not below `below`, or else an error.
    """
    cdef int verdict = UNDECIDED
    cdef int old_verdict = (check_probe(net, edits) or start_probe(net)) if has_point(&net.graph, x) else UNKNOWN_POINT
    if old_verdict < 0:
        return old_verdict
    # Without a removal, the edits can make no time earlier, and no infeasible network feasible.
    if edits.remove_count == 0 and (old_verdict == INFEASIBLE or earliest(net, x) >= below):
        return INFEASIBLE
    if old_verdict == FEASIBLE and edits.curves == NULL and has_timeline(net):
        verdict = probe_on_timeline(net, x, edits, below, time)
    if verdict == UNDECIDED:
        verdict = probe_by_propagation(net, old_verdict, x, edits, time)
    if verdict == FEASIBLE and time[0] < below:
        return FEASIBLE
    net.move_count = 0
    return min(verdict, INFEASIBLE)  # Errors are negative, and stay as they are.
