"""These functions find where the present schedule overuses a resource, and give the timing network the queues.

routes/holds.pxd defines a *hold*, a *unit* and a *queue*, and says when a hold is *loose*. The *present schedule* is
the one whose cost the last evaluation has found. The *timing network* is the second network, which has the pauses and
the costs of time. A *relay* is a shipment's drop or collection at a transfer point.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.compiled cimport Wait, price_times, record_error
from sdtn_vrp._search.routes.holds cimport Hold, Span, Usage
from sdtn_vrp._search.routes.routes cimport Routes, time_of
from sdtn_vrp._search.rules.evaluator cimport Evaluator


cdef void copy_queues_to_timing(Routes* state) noexcept nogil:
    """Gives the timing network the changes to the queues that it does not have yet."""
    cdef Hold* hold
    cdef const Hold* previous
    cdef Py_ssize_t entry
    for entry in range(state.totals.copied_hold_entries, state.holds.saved_count):
        hold = &state.holds.items[state.holds.saved[entry].index]
        if hold.copied_handle == hold.handle:
            continue
        hold, previous = change_hold(state, state.holds.saved[entry].index), &state.holds.items[hold.previous]
        if hold.copied_handle != NONE:
            record_error(state.timing, native.remove_constraint(state.timing.net, hold.timing_handle))
        if hold.handle != NONE:
            hold.timing_handle = record_error(
                state.timing, native.add_constraint(state.timing.net, previous.node, hold.node, -previous.length))
        hold.copied_handle = hold.handle
    state.totals.copied_hold_entries = state.holds.saved_count


cdef void list_waits(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Tells the scheduler of _rules/traffic which nodes follow each other in a queue."""
    cdef const Hold* holds = state.holds.items
    cdef Index head, index, count = 0
    for head in range(state.holds.first_of_stops):
        index = holds[head].next
        while holds[index].next != head:
            evaluator.waits[count] = Wait(first=holds[index].node, second=holds[holds[index].next].node)
            index, count = holds[index].next, count + 1
    state.timing.waits, state.timing.wait_count = evaluator.waits, count


cdef inline bint serves_its_stop(const Routes* state, Index relay) noexcept nogil:
    """Returns whether this relay holds the resources for all the relays that share its stop at a transfer point.

    That is the last collection, or else the first drop. The others can always start at its time.
    """
    if state.data.visits[relay].boarding_sign > 0:  # It is a collection.
        return not (shares_stop(state, relay) and state.data.visits[state.nodes[relay].next].boarding_sign > 0)
    return not shares_stop(state, state.nodes[relay].previous)


cdef bint update_relay_holds(Routes* state) noexcept nogil:
    """Leaves a length only to the holds of the relays that `serves_its_stop`. Returns whether it loosened any."""
    cdef const Hold* hold
    cdef Index first = state.holds.first_of_stops + state.data.resources.first_use[state.data.first_relay], index
    cdef Index end = state.holds.first_of_stops + state.data.resources.first_use[state.data.visit_count]
    cdef bint has_loosened = False
    cdef Time length
    for index in range(first, end):
        hold = &state.holds.items[index]
        if hold.node != NONE:
            length = state.nodes[hold.node].service if serves_its_stop(state, hold.node) else 0
            if length != hold.length:
                has_loosened |= hold.unit != NONE
                loosen(state, index)
                change_hold(state, index).length = length
    return has_loosened


cdef void record_starts(Routes* state, const Evaluator* evaluator) noexcept nogil:
    """Gives every hold that is in use its start in the present schedule, and brings each `Usage` up to date.

    The routes must be evaluated. While estimates stand in for the timing network, the starts are only estimates.
    """
    cdef bint is_priced = state.timing != NULL and state.data.has_time_penalties
    cdef const native.Net* net = state.net
    cdef const Hold* hold
    cdef Usage* usage
    cdef Span* span
    cdef Index resource, k
    cdef Time start
    # A trial that was undone since the last evaluation may have left other times in the timing network.
    if state.timing != NULL and not (evaluator.is_estimating or evaluator.uses_scheduler):
        net = state.timing.net
        if is_priced:
            price_times(state.timing)
        else:
            record_error(state.timing, native.solve(state.timing.net))
    for resource in range(state.data.resources.count):
        usage = &state.holds.usages[resource]
        for k in range(usage.count):
            span = &usage.spans[k]
            hold, start = &state.holds.items[span.hold], span.start
            if hold.length:
                start = time_of(state, hold.node) if is_priced else native.earliest(net, hold.node)
                if start != hold.start:
                    change_hold(state, span.hold).start = start
            if start != span.start or start + hold.length != span.end:
                span.start, span.end, usage.is_clear = start, start + hold.length, False


cdef inline void sort_spans(Usage* usage) noexcept nogil:
    """Sorts the spans by their starts, by insertion, since few have moved since the last time."""
    cdef Index k, place
    cdef Span span
    for k in range(1, usage.count):
        if usage.spans[k - 1].start > usage.spans[k].start:
            span, place = usage.spans[k], k
            while place and usage.spans[place - 1].start > span.start:
                usage.spans[place] = usage.spans[place - 1]
                place -= 1
            usage.spans[place] = span


cdef Index tightest_loose_hold(const Routes* state, const Span* spans, Index count) noexcept nogil:
    """Returns the loose hold among these spans that can be delayed least, or NONE if all are queued."""
    cdef const Hold* hold
    cdef Index chosen = NONE, k
    cdef Time least_slack = 0, slack
    for k in range(count):
        hold = &state.holds.items[spans[k].hold]
        slack = native.latest(state.net, hold.node) - hold.start
        if hold.unit == NONE and (chosen == NONE or slack < least_slack):
            chosen, least_slack = spans[k].hold, slack
    return chosen


cdef Index overusing_hold(Routes* state, Evaluator* evaluator) noexcept nogil:
    """Returns a loose hold that runs while its resource is overused, or NONE if there is none.

    It goes by the starts that `record_starts` has just read. Of the first overuse that it finds, it takes the hold that
    can be delayed least, so that the holds with more freedom are then queued around that one.
    """
    cdef Span* running = evaluator.running_spans  # These have started, but some of them may be over.
    cdef Usage* usage
    cdef Index resource, capacity, k, other, count, kept_count, hold
    for resource in range(state.data.resources.count):
        usage = &state.holds.usages[resource]
        if usage.is_clear:
            continue
        capacity = state.data.resources.first_unit[resource + 1] - state.data.resources.first_unit[resource]
        sort_spans(usage)
        usage.is_clear, count = True, 0
        for k in range(usage.count):
            running[count] = usage.spans[k]
            count += usage.spans[k].end > usage.spans[k].start
            if count <= capacity:
                continue
            kept_count = 0
            for other in range(count):
                running[kept_count] = running[other]
                kept_count += running[other].end > usage.spans[k].start
            count = kept_count
            if count > capacity:
                usage.is_clear, hold = False, tightest_loose_hold(state, running, count)
                if hold != NONE:  # Only estimated starts can make queued holds alone overuse a resource.
                    return hold
    return NONE
