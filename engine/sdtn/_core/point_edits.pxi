"""Adding and removing points, and changing their domains. Nothing changes until an edit is sure to succeed."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sdtn._core.domains cimport Domains, Splice, high_of, low_of
from sdtn._core.graph cimport Arcs, Graph, has_point, occupy_point, vacate_point
from sdtn._core.net cimport APPENDED, OCCUPIED, SPLICED, VACATED, Net
from sdtn._core.side cimport FAILED, SNAP, STALE, UNBUILT, Label, Side, save_label
from sdtn._core.types cimport NO_MEMORY, NONE, OK, UNKNOWN_POINT, Index, Interval, Time, horizon


cdef Label* open_label(Net* net, Side* side, Index point) noexcept nogil:
    """The label of a point whose domains change, ready to be written. NULL if the side keeps no labels."""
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
    """Makes the next raise of the point search its domains, and has one happen even if no constraint asks."""
    label.rank = 0
    label.end = -horizon() - 1
    note_task(side, SNAP, point)


cdef bint room_for_splice(Net* net, Index point, Splice splice, Py_ssize_t edits) noexcept nogil:
    cdef Domains* domains = &net.graph.domains[point]
    return (widen_domains(&net.graph, domains, <Py_ssize_t>domains.count + splice.added - splice.dropped)
            and room_for_edits(net, edits) and room_for_intervals(net, splice.dropped))


cdef void store_splice(Net* net, Index point, Splice splice, const Interval* pieces) noexcept nogil:
    cdef Domains* domains = &net.graph.domains[point]
    if net.trail.depth and splice.dropped:
        memcpy(net.trail.intervals + net.trail.interval_count, domains.items + splice.start,
               splice.dropped * sizeof(Interval))
        net.trail.interval_count += splice.dropped
    remember(net, SPLICED, point, splice.start, splice.added, splice.dropped)
    apply_splice(domains, splice, pieces)
    net.graph.has_gaps |= domains.count > 1


cdef int change_domains(Net* net, Index point, Splice splice, Interval* pieces) noexcept nogil:
    if splice.added == 0 and splice.dropped == 0:
        return OK
    if not room_for_splice(net, point, splice, 1):
        return NO_MEMORY
    start_edit(net)
    cdef Domains old = Domains(net.graph.domains[point].items + splice.start, splice.dropped, 0)
    cdef Domains new = Domains(pieces, splice.added, 0)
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


cdef void start_over(Net* net, Index point, const Interval* pieces, Index count) noexcept nogil:
    """Gives new domains to a point that has no constraints, so that its times are known at once."""
    cdef const Domains* domains = &net.graph.domains[point]
    cdef Label* label
    cdef int direction
    start_edit(net)
    store_splice(net, point, Splice(0, domains.count, count), pieces)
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
    """Leaves the merged domains in `net.merged`, and returns their number or an error."""
    cdef int status = check_intervals(domains, count)
    if status != OK or count == 0:
        return status
    if not reserve(&net.merged, &net.merged_capacity, count, sizeof(Interval)):
        return NO_MEMORY
    memcpy(net.merged, domains, count * sizeof(Interval))
    return merge_intervals(net.merged, count)


cdef Index add_point(Net* net, const Interval* domains, Py_ssize_t count) noexcept nogil:
    cdef Graph* graph = &net.graph
    cdef Index merged = merge_copy(net, domains, count)
    cdef Index point = graph.points if graph.vacant_point == NONE else graph.vacant_point
    if merged < 0:
        return merged
    if not (room_for_points(net, point + 1)
            and room_for_splice(net, point, Splice(0, graph.domains[point].count, merged), 2)):
        return NO_MEMORY
    if point == graph.points:
        append_point(net)
        remember(net, APPENDED, point, 0, 0, 0)
    else:
        occupy_point(graph)
        remember(net, OCCUPIED, point, 0, 0, 0)
    start_over(net, point, net.merged, merged)
    return point


cdef int remove_point(Net* net, int64_t point) noexcept nogil:
    cdef Graph* graph = &net.graph
    cdef Interval zero = Interval(0, 0)
    cdef const Arcs* arcs
    cdef int direction
    if not has_point(graph, point):
        return UNKNOWN_POINT
    cdef Py_ssize_t edits = <Py_ssize_t>graph.arcs[0][point].count + graph.arcs[1][point].count + 2
    edits += count_penalties_of(net, point)
    if not room_for_splice(net, point, Splice(0, graph.domains[point].count, 1), edits):
        return NO_MEMORY
    for direction in range(2):
        arcs = &graph.arcs[direction][point]
        while arcs.count:
            drop_constraint(net, arcs.items[arcs.count - 1].slot)
    if net.pricing != NULL:
        drop_penalties_of(net, point)
    start_over(net, point, &zero, 1)
    vacate_point(graph, point)
    remember(net, VACATED, point, 0, 0, 0)
    return OK


cdef int set_domains(Net* net, int64_t point, const Interval* domains, Py_ssize_t count) noexcept nogil:
    if not has_point(&net.graph, point):
        return UNKNOWN_POINT
    cdef Index merged = merge_copy(net, domains, count)
    if merged < 0:
        return merged
    return change_domains(net, point, Splice(0, net.graph.domains[point].count, merged), net.merged)


cdef int edit_interval(Net* net, int64_t point, Interval interval, bint union) noexcept nogil:
    cdef Interval pieces[2]
    cdef int status = check_intervals(&interval, 1) if has_point(&net.graph, point) else UNKNOWN_POINT
    if status != OK:
        return status
    cdef const Domains* domains = &net.graph.domains[point]
    cdef Splice splice = plan_union(domains, interval, pieces) if union else plan_difference(domains, interval, pieces)
    return change_domains(net, point, splice, pieces)


cdef int add_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return edit_interval(net, point, Interval(low, high), True)


cdef int remove_domain(Net* net, int64_t point, Time low, Time high) noexcept nogil:
    return edit_interval(net, point, Interval(low, high), False)
