"""These functions add and remove points, and change their domains. Nothing changes until an edit is sure to succeed.

A change of domains is a splice (see domains.pxd), and `pieces` are the intervals that it adds. A label holds a point's
time and current domain on one side: the earliest times, or the latest negated. A side is UNBUILT if its next update
starts from scratch, STALE if it has work to do, and FAILED if it was found infeasible (see side.pxd).
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn._core.domains cimport Domains, Splice, high_of, low_of
from sdtn._core.graph cimport Arcs, Graph, has_point, occupy_point, vacate_point
from sdtn._core.net cimport APPENDED, OCCUPIED, SPLICED, VACATED, Net
from sdtn._core.side cimport FAILED, SNAP, STALE, UNBUILT, Label, Side, save_label
from sdtn._core.types cimport NO_MEMORY, NONE, OK, UNKNOWN_POINT, Index, Interval, Time, horizon


cdef Label* open_label(Net* net, Side* side, Index point) noexcept nogil:
    """Returns the label of a point whose domains change, after saving it for undo if a frame is open.

    Returns NULL if the side is UNBUILT, which it becomes if there is no memory to save the label. A side that failed
    because this point had no domain left becomes STALE.
    """
    if side.now.state == FAILED and side.now.witness.blocked == point:
        side.now.state = STALE
    if net.trail.depth and not room_for_labels(side, 1):
        side.now.state = UNBUILT
    if side.now.state == UNBUILT:
        return NULL
    if net.trail.depth:
        save_label(side, point)
    return &side.labels[point]


cdef void forget_domain(Side* side, Label* label, Index point) noexcept nogil:
    """Discards the label's current domain, so that the next raise of the point searches its domains from the first.

    It also logs a task that makes that search even if no constraint raises the point.
    """
    label.rank = 0
    label.end = -horizon() - 1
    note_task(side, SNAP, point)


cdef bint room_for_splice(Net* net, Index point, Splice splice, Py_ssize_t edit_count) noexcept nogil:
    """Makes room for a splice of the point's domains, and to record `edit_count` edits. Returns False if it cannot."""
    cdef Domains* domains = &net.graph.domains[point]
    return (widen_domains(&net.graph, domains, <Py_ssize_t>domains.count + splice.added - splice.dropped)
            and room_for_edits(net, edit_count) and room_for_intervals(net, splice.dropped))


cdef void store_splice(Net* net, Index point, Splice splice, const Interval* pieces) noexcept nogil:
    """Applies a splice to the point's domains, and records it for undo. `room_for_splice` must have succeeded."""
    cdef Domains* domains = &net.graph.domains[point]
    if net.trail.depth and splice.dropped:
        memcpy(net.trail.intervals + net.trail.interval_count, domains.items + splice.start,
               splice.dropped * sizeof(Interval))
        net.trail.interval_count += splice.dropped
    remember(net, SPLICED, point, splice.start, splice.added, splice.dropped)
    apply_splice(domains, splice, pieces)
    net.graph.has_gaps |= domains.count > 1


cdef int change_domains(Net* net, Index point, Splice splice, Interval* pieces) noexcept nogil:
    """Applies a splice to the point's domains, and logs the work that follows for both sides. Returns OK or NO_MEMORY.

    A side will reset the point only if the splice allows a new time before the point's present one, as that side sees
    times.
    """
    if splice.added == 0 and splice.dropped == 0:
        return OK
    if not room_for_splice(net, point, splice, 1):
        return NO_MEMORY
    start_edit(net)
    cdef Domains old = Domains(items=net.graph.domains[point].items + splice.start, count=splice.dropped, capacity=0)
    cdef Domains new = Domains(items=pieces, count=splice.added, capacity=0)
    cdef Label* label
    cdef int direction
    for direction in range(2):
        label = open_label(net, &net.sides[direction], point)
        if label != NULL:
            forget_domain(&net.sides[direction], label, point)
            note_loosened(&net.sides[direction], point, first_gain(&old, &new, direction) < label.time)
    store_splice(net, point, splice, pieces)
    if net.pricing != NULL:
        price_domains(net.pricing, point)
    return OK


cdef void set_isolated_domains(Net* net, Index point, const Interval* pieces, Index count) noexcept nogil:
    """Replaces all the domains of a point that has no constraints, and sets its times at once, without propagation."""
    cdef const Domains* domains = &net.graph.domains[point]
    cdef Label* label
    cdef int direction
    start_edit(net)
    store_splice(net, point, Splice(start=0, dropped=domains.count, added=count), pieces)
    if net.pricing != NULL:
        price_new_point(net.pricing, point)
    for direction in range(2):
        label = open_label(net, &net.sides[direction], point)
        if label == NULL:
            continue
        label.parent = NONE
        if count:
            label.rank = 0
            label.time = low_of(domains, direction, 0)
            label.end = high_of(domains, direction, 0)
        else:
            label.time = -horizon()
            forget_domain(&net.sides[direction], label, point)


cdef Index merge_copy(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    """Copies the intervals into `net.merged`, sorted and merged, and returns their number or a negative error."""
    cdef int status = check_intervals(domains, count)
    if status != OK or count == 0:
        return status
    if not reserve(&net.merged, &net.merged_capacity, count, sizeof(Interval)):
        return NO_MEMORY
    memcpy(net.merged, domains, count * sizeof(Interval))
    return merge_intervals(net.merged, count)


cdef Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    """Adds a point with these domains, and returns its index or a negative error.

    The intervals may overlap and be in any order. If there are removed points, the index of the one that was removed
    last is reused.
    """
    cdef Graph* graph = &net.graph
    cdef Index merged_count = merge_copy(net, domains, count)
    cdef Index point = graph.points if graph.vacant_point == NONE else graph.vacant_point
    if merged_count < 0:
        return merged_count
    if not (room_for_points(net, point + 1)
            and room_for_splice(net, point, Splice(start=0, dropped=graph.domains[point].count, added=merged_count),
                                2)):  # The two edits are the new point and its splice.
        return NO_MEMORY
    if point == graph.points:
        append_point(net)
        remember(net, APPENDED, point, 0, 0, 0)
    else:
        occupy_point(graph)
        remember(net, OCCUPIED, point, 0, 0, 0)
    set_isolated_domains(net, point, net.merged, merged_count)
    return point


cdef int remove_point(Net* net, int64_t point) noexcept nogil:
    """Removes a point with all its constraints and penalties. Returns OK or an error. The point's index keeps the
    domain [0, 0], so that solvers need not skip it.
    """
    cdef Graph* graph = &net.graph
    cdef Interval zero = Interval(0, 0)
    cdef const Arcs* arcs
    cdef int direction
    if not has_point(graph, point):
        return UNKNOWN_POINT
    # The edits are one for each constraint and penalty, one for the splice, and one for the removal itself.
    cdef Py_ssize_t edit_count = <Py_ssize_t>graph.arcs[0][point].count + graph.arcs[1][point].count + 2
    edit_count += count_penalties_of(net, point)
    if not room_for_splice(net, point, Splice(start=0, dropped=graph.domains[point].count, added=1), edit_count):
        return NO_MEMORY
    for direction in range(2):
        arcs = &graph.arcs[direction][point]
        while arcs.count:
            drop_constraint(net, arcs.items[arcs.count - 1].slot)
    if net.pricing != NULL:
        drop_penalties_of(net, point)
    set_isolated_domains(net, point, &zero, 1)
    vacate_point(graph, point)
    remember(net, VACATED, point, 0, 0, 0)
    return OK


cdef int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil:
    """Replaces the point's domains by these intervals, which may overlap and be in any order. Returns OK or an error.
    """
    if not has_point(&net.graph, point):
        return UNKNOWN_POINT
    cdef Index merged_count = merge_copy(net, domains, count)
    if merged_count < 0:
        return merged_count
    return change_domains(net, point, Splice(start=0, dropped=net.graph.domains[point].count, added=merged_count),
                          net.merged)


cdef int edit_interval(Net* net, int64_t point, Interval interval, bint is_adding) noexcept nogil:
    """Adds the interval to the point's domains if `is_adding`, and otherwise removes it. Returns OK or an error."""
    cdef Interval pieces[2]
    cdef int status = check_intervals(&interval, 1) if has_point(&net.graph, point) else UNKNOWN_POINT
    if status != OK:
        return status
    cdef const Domains* domains = &net.graph.domains[point]
    cdef Splice splice
    if is_adding:
        splice = plan_union(domains, interval, pieces)
    else:
        splice = plan_difference(domains, interval, pieces)
    return change_domains(net, point, splice, pieces)


cdef int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    """Allows the point the times from `low` to `high` too. Returns OK or an error."""
    return edit_interval(net, point, Interval(low, high), True)


cdef int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    """Forbids the point the times from `low` to `high`. Returns OK or an error."""
    return edit_interval(net, point, Interval(low, high), False)
