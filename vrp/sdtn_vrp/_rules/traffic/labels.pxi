"""The cheapest times of one chain within the network's bounds, by labels from its departure to its return.

An event starts as soon as it can, unless waiting may pay. It then also tries its *candidates*. Between two candidates
all that follows the event is straight, so the result is the cheapest but for rounding to ticks. Where the candidates
span few ticks, every tick is tried, and the result is exact.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.prices.data cimport StartPenalty
from sdtn_vrp._rules.traffic.scheduler cimport EXACT, FRONT_SIZE, ChainLabel, Event, Front, Member, Scheduler

cdef enum:
    FEW_TICKS = 2048  # An event that may wait for no longer than this tries every tick.
    MOST_CANDIDATES = 4096  # An event that has more keeps an even sample of them.

cdef double TOLERANCE_OF_FINE_TICKS = 1e-5  # Where ticks are too many to try, a smaller share is not worth a search.

cdef struct Pass:  # This says how the labels of one chain are made.
    double pay  # Each tick of the route's duration costs this much.
    double travel_cost
    Time most_driving  # It is the horizon if driving is not to be compared.
    bint has_candidates


cdef Time next_turn(const Timing* timing, const Event* event, Time after) noexcept nogil:
    """Returns the first later time at which the event's windows, penalties or onward delay change, or the horizon."""
    cdef Time turn = native.next_bend(&event.onward, after + 1)
    cdef Py_ssize_t count
    cdef const Interval* windows = native.domains(timing.net, event.point, &count)
    cdef Interval window
    cdef StartPenalty penalty
    if event.onward.count and native.next_bend(&event.onward, after) == after + 1:
        return after + 1
    for window in windows[:count]:
        if window.high > after:
            turn = min(turn, window.low if window.low > after else window.high)
            break
    if event.visit != NONE:
        for penalty in timing.model.stops[event.visit].penalties[:timing.model.stops[event.visit].penalty_count]:
            turn = min(turn, penalty.time) if penalty.time > after else turn
    return turn


cdef bint list_candidates(Timing* timing, Event* event, const Event* following) noexcept nogil:
    """Merges the event's own turns with the last starts that reach the candidates of the following event, if any."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Time time = native.earliest(timing.net, event.point), last = native.latest(timing.net, event.point)
    cdef Time turn = time, reaching = time
    cdef Py_ssize_t k = 0, end = 0, count, stride
    if following != NULL:
        k, end = following.first_candidate, following.last_candidate
    event.first_candidate = scheduler.candidate_count
    while time < horizon() // 8:  # A later bound only stands for none.
        if not reserve(timing, &scheduler.candidates, &scheduler.candidate_capacity, scheduler.candidate_count + 1,
                       sizeof(Time)):
            return False
        scheduler.candidates[scheduler.candidate_count] = time
        scheduler.candidate_count += 1
        if time == last:
            break
        if turn <= time:
            turn = next_turn(timing, event, time)
        while reaching <= time:
            reaching, k = native.departure(&event.onward, scheduler.candidates[k]) if k < end else horizon(), k + 1
        time = min(turn, reaching, last)
    count = scheduler.candidate_count - event.first_candidate
    stride = 1 + count // <Py_ssize_t>MOST_CANDIDATES
    if stride > 1:
        scheduler.is_proved, count = False, (count + stride - 1) // stride
        for k in range(count):
            scheduler.candidates[event.first_candidate + k] = scheduler.candidates[event.first_candidate + k * stride]
    scheduler.candidate_count = event.last_candidate = event.first_candidate + count
    return True


cdef inline bint add_to_front(Scheduler* scheduler, Front* front, Py_ssize_t label, bint minds_driving) noexcept nogil:
    """Returns False if the front has a label that is as good. The labels that this one beats leave the front."""
    cdef const ChainLabel* start = &scheduler.labels[label]
    cdef const ChainLabel* other
    cdef Py_ssize_t k = 0
    while k < front.count:
        other = &scheduler.labels[front.labels[k]]
        if other.cost <= start.cost + 1e-9 and (other.driven <= start.driven or not minds_driving):
            return False
        if start.cost <= other.cost and (start.driven <= other.driven or not minds_driving):
            front.count -= 1
            front.labels[k] = front.labels[front.count]
        else:
            k += 1
    if front.count == <Py_ssize_t>FRONT_SIZE:
        scheduler.is_proved = False
        return False
    front.labels[front.count], front.count = label, front.count + 1
    return True


cdef inline void add_labels(Timing* timing, const Pass* chain, const Event* event, Time time, double cost,
                            const Front* sources, Front* earlier) noexcept nogil:
    """Starts the event at this time after each of the sources. `earlier` is the front of its labels so far."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Interval drive = Interval(0, horizon())
    cdef Time driven = 0, arrival = native.arrival(&event.onward, time)
    cdef Py_ssize_t source
    if event.begins_drive or event.precedes_break:
        drive = drive_from(&event.road, time + event.ready)
    if event.begins_drive:
        driven, drive.high = drive.high - drive.low, horizon()
    cost += cost_of_start(timing, event.visit, time, True) + chain.travel_cost * driven
    scheduler.work += sources.count
    if not reserve(timing, &scheduler.labels, &scheduler.label_capacity, scheduler.label_count + sources.count,
                   sizeof(ChainLabel)):
        return
    for source in sources.labels[:sources.count]:
        scheduler.labels[scheduler.label_count] = ChainLabel(
            time, scheduler.labels[source].cost + cost, scheduler.labels[source].driven + driven, arrival, drive.high,
            source)
        if scheduler.labels[scheduler.label_count].driven > chain.most_driving:
            continue
        # An earlier label can't stand in for this one if it expires sooner.
        if event.precedes_break or add_to_front(scheduler, earlier, scheduler.label_count,
                                                chain.most_driving < horizon()):
            scheduler.label_count += 1


cdef void label_event(Timing* timing, const Pass* chain, const Event* event, Py_ssize_t first, double rate,
                      Time origin) noexcept nogil:
    """Extends the labels from `first` on to this event. Each tick of its time after the `origin` costs the rate."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t last = scheduler.label_count, arrived = first, candidate = event.first_candidate, k
    cdef Time earliest = native.earliest(timing.net, event.point), latest = native.latest(timing.net, event.point)
    cdef Time time = -horizon(), waits_until = latest, following
    cdef bint may_wait = event.may_wait or rate < 0, minds_driving = chain.most_driving < horizon()
    cdef Front sources, earlier
    sources.count = earlier.count = 0
    if chain.has_candidates:
        waits_until = scheduler.candidates[event.last_candidate - 1]
    cdef bint tries_every_tick = scheduler.effort >= EXACT and waits_until - earliest <= FEW_TICKS
    if may_wait and not tries_every_tick:
        scheduler.tolerance = TOLERANCE_OF_FINE_TICKS
    while True:
        following = max(scheduler.labels[arrived].arrival, earliest) if arrived < last else horizon()
        if may_wait and sources.count and time < waits_until:
            while not tries_every_tick and scheduler.candidates[candidate] <= time:
                candidate += 1
            following = min(following, time + 1 if tries_every_tick else scheduler.candidates[candidate])
        time = first_from(timing.net, event.point, following)
        if time > min(latest, horizon() - 1):
            return
        while arrived < last and scheduler.labels[arrived].arrival <= time:
            add_to_front(scheduler, &sources, arrived, minds_driving)
            arrived += 1
        if first < arrived and scheduler.labels[first].expires <= time:
            while first < arrived and scheduler.labels[first].expires <= time:
                first += 1
            sources.count = 0
            for k in range(first, arrived):
                add_to_front(scheduler, &sources, k, minds_driving)
        add_labels(timing, chain, event, time, rate * (time - origin), &sources, &earlier)


cdef Py_ssize_t label_chain(Timing* timing, const Pass* chain, const Member* member) noexcept nogil:
    """Returns the cheapest label of the return, or NONE."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t first = 0, following, k, best = NONE
    cdef Time origin = native.earliest(timing.net, member.start)  # which keeps the costs small among timestamps
    cdef double rate
    if not reserve(timing, &scheduler.labels, &scheduler.label_capacity, 1, sizeof(ChainLabel)):
        return NONE
    scheduler.labels[0] = ChainLabel(
        0, 0, timing.stops[member.start].kind.progress.past_driving, origin, horizon(), NONE
    )
    scheduler.labels[0].cost, scheduler.label_count = chain.travel_cost * scheduler.labels[0].driven, 1
    for k in range(member.first_event, member.last_event):
        rate = -chain.pay if k == member.first_event else chain.pay if k + 1 == member.last_event else 0
        following = scheduler.label_count
        label_event(timing, chain, &scheduler.events[k], first, rate, origin)
        first = following
    for k in range(first, scheduler.label_count):
        if best == NONE or scheduler.labels[k].cost < scheduler.labels[best].cost - 1e-9:
            best = k
    return best


cdef double cheapest_chain(Timing* timing, const Member* member, double pay) noexcept nogil:
    """Gives the member's events their times, and returns their cost, or INFINITY if it sees no way.

    Each tick of the route's duration costs `pay`. The network's latest times must be up to date.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef const Kind* kind = timing.stops[member.start].kind
    cdef Pass chain = Pass(pay, kind.rates.travel if kind.counts_driving_time else 0, horizon(), False)
    cdef Event* event
    cdef Py_ssize_t k, label
    for k in range(member.first_event, member.last_event):
        event = &scheduler.events[k]
        if event.may_wait or (pay and k == member.first_event):
            chain.has_candidates |= (scheduler.effort < EXACT or native.latest(timing.net, event.point)
                                     - native.earliest(timing.net, event.point) > FEW_TICKS)
    if chain.has_candidates:
        scheduler.candidate_count, event = 0, NULL
        for k in reversed(range(member.first_event, member.last_event)):
            if not list_candidates(timing, &scheduler.events[k], event):
                return INFINITY
            event = &scheduler.events[k]
    label = label_chain(timing, &chain, member)
    if label != NONE and kind.counts_driving_time and scheduler.labels[label].driven > kind.max_travel:
        chain.most_driving = kind.max_travel
        label = label_chain(timing, &chain, member)
    if label == NONE:
        return INFINITY
    cdef double cost = scheduler.labels[label].cost
    for k in reversed(range(member.first_event, member.last_event)):
        scheduler.events[k].time, label = scheduler.labels[label].time, scheduler.labels[label].parent
    return cost
