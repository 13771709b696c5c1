"""Finds the cheapest times of one chain, within each point's earliest and latest time, by a labelling algorithm.

A *chain* lists the *events* of one route in order: its departure, stops, breaks and return. A *label* is one way to
time the chain up to some event, and a *front* is a set of labels of which none dominates another. scheduler.pxd has
their structs. *Pay* is the cost of a route's duration.

Labels are extended from the departure to the return. An event starts as soon as it can, unless waiting may lower the
cost. It then also tries its *candidates*, which are the starts at which it or a later event meets a breakpoint of a
curve, a window or a penalty. Between two candidates all that follows the event is linear, so the result is the cheapest
but for rounding to ticks. With an effort of EXACT, an event whose candidates span few ticks tries every tick, which
leaves no such error.
"""

from libc.math cimport INFINITY

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Time, horizon

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._rules.prices.data cimport StartPenalty
from sdtn_vrp._rules.traffic.scheduler cimport EXACT, FRONT_SIZE, ChainLabel, Event, Front, Member, Scheduler

cdef enum:
    FEW_TICKS = 2048  # With an effort of EXACT, an event that can wait for at most this long tries every tick.
    MOST_CANDIDATES = 4096  # An event that has more candidates keeps an evenly spaced sample of them.

# Once an event has skipped ticks, costs are exact only up to rounding, so the scheduler's `tolerance` becomes this.
cdef double TOLERANCE_OF_FINE_TICKS = 1e-5

# `LabelSettings` hold the parameters of one pass of labelling over a chain.
cdef struct LabelSettings:
    double pay  # Each tick of the route's duration costs this much.
    double travel_cost  # Each tick of driving costs this much.
    # A label that drives for longer than this is dropped. If it is the horizon, labels are compared by cost alone.
    Time most_driving
    bint has_candidates  # The candidates of the chain's events have been listed.


cdef Time next_breakpoint(const Timing* timing, const Event* event, Time after) noexcept nogil:
    """Returns the event's first breakpoint that is later than `after`, or the horizon if it has none.

    A breakpoint is a time at which a window opens or closes, a penalty begins or ends, or the curve of the delay to the
    next event bends.
    """
    cdef Time first_time = native.next_bend(&event.delay_to_next, after + 1)
    cdef Py_ssize_t count
    cdef const Interval* windows = native.domains(timing.net, event.point, &count)
    cdef Interval window
    cdef StartPenalty penalty
    # `first_time` is where the curve's piece from `after + 1` ends, so a piece that ends at that tick needs its own
    # test.
    if event.delay_to_next.count and native.next_bend(&event.delay_to_next, after) == after + 1:
        return after + 1
    for window in windows[:count]:
        if window.high > after:
            first_time = min(first_time, window.low if window.low > after else window.high)
            break
    if event.data != NULL:
        for penalty in event.data.penalties[:event.data.penalty_count]:
            if penalty.time > after:
                first_time = min(first_time, penalty.time)
    return first_time


cdef bint list_candidates(Timing* timing, Event* event, const Event* next_event) noexcept nogil:
    """Appends the event's candidates to `candidates` in ascending order. Returns False if memory runs out.

    They are its earliest and latest time, its breakpoints, and for each candidate of `next_event` the last start that
    reaches it. `next_event` is NULL for the return, and must otherwise have its candidates already. If there are too
    many, it keeps a sample and clears the scheduler's `is_proved`.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Time time = native.earliest(timing.net, event.point), latest = native.latest(timing.net, event.point)
    cdef Time breakpoint_time = time, reaching_start = time
    cdef Py_ssize_t k = 0, end = 0, count, stride
    if next_event != NULL:
        k, end = next_event.first_candidate, next_event.candidate_end
    event.first_candidate = scheduler.candidate_count
    while time < horizon() // 8:  # A time as late as this only stands for a missing upper bound.
        if not reserve(timing, &scheduler.candidates, &scheduler.candidate_capacity, scheduler.candidate_count + 1,
                       sizeof(Time)):
            return False
        scheduler.candidates[scheduler.candidate_count] = time
        scheduler.candidate_count += 1
        if time == latest:
            break
        if breakpoint_time <= time:
            breakpoint_time = next_breakpoint(timing, event, time)
        while reaching_start <= time:
            reaching_start = native.departure(&event.delay_to_next, scheduler.candidates[k]) if k < end else horizon()
            k += 1
        time = min(breakpoint_time, reaching_start, latest)
    count = scheduler.candidate_count - event.first_candidate
    stride = 1 + count // <Py_ssize_t>MOST_CANDIDATES
    if stride > 1:
        scheduler.is_proved, count = False, (count + stride - 1) // stride
        for k in range(count):
            scheduler.candidates[event.first_candidate + k] = scheduler.candidates[event.first_candidate + k * stride]
    scheduler.candidate_count = event.candidate_end = event.first_candidate + count
    return True


cdef inline bint add_to_front(Scheduler* scheduler, Front* front, Py_ssize_t label,
                              bint compares_driving) noexcept nogil:
    """Adds the label with this index to the front, and removes the labels that it dominates.

    Returns False instead if the front has a label that is as good, or if it is full, which also clears `is_proved`.
    Labels are compared by cost, and also by driving time if `compares_driving` is true.
    """
    cdef const ChainLabel* new_label = &scheduler.labels[label]
    cdef const ChainLabel* other
    cdef Py_ssize_t k = 0
    while k < front.count:
        other = &scheduler.labels[front.labels[k]]
        if other.cost <= new_label.cost + 1e-9 and (other.driving_time <= new_label.driving_time
                                                    or not compares_driving):
            return False
        if new_label.cost <= other.cost and (new_label.driving_time <= other.driving_time or not compares_driving):
            front.count -= 1
            front.labels[k] = front.labels[front.count]
        else:
            k += 1
    if front.count == <Py_ssize_t>FRONT_SIZE:
        scheduler.is_proved = False
        return False
    front.labels[front.count], front.count = label, front.count + 1
    return True


cdef inline void add_labels(Timing* timing, const LabelSettings* settings, const Event* event, Time time, double cost,
                            const Front* sources, Front* event_front) noexcept nogil:
    """Extends each label in `sources` by starting the event at `time`, and appends the new labels that are useful.

    `cost` is the pay that goes with this time, to which the costs of the start and of the drive are added.
    `event_front` is the front of the event's labels so far. A new label is dropped if that front dominates it, or if it
    drives for too long.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    # `drive.high` becomes the new labels' `expires`. That is the horizon, unless the next event is a break before the
    # drive, which must start before the vehicle could have arrived.
    cdef Interval drive = Interval(0, horizon())
    cdef Time driven = 0, arrival = native.arrival(&event.delay_to_next, time)
    cdef Py_ssize_t source
    if event.begins_drive or event.precedes_break:
        drive = drive_from(&event.road, time + event.ready_delay)
    if event.begins_drive:
        driven, drive.high = drive.high - drive.low, horizon()
    cost += cost_of_start(event.data, time, with_earliness=True) + settings.travel_cost * driven
    scheduler.work += sources.count
    if not reserve(timing, &scheduler.labels, &scheduler.label_capacity, scheduler.label_count + sources.count,
                   sizeof(ChainLabel)):
        return
    for source in sources.labels[:sources.count]:
        scheduler.labels[scheduler.label_count] = ChainLabel(
            time=time, cost=scheduler.labels[source].cost + cost,
            driving_time=scheduler.labels[source].driving_time + driven, arrival=arrival, expires=drive.high,
            parent=source
        )
        if scheduler.labels[scheduler.label_count].driving_time > settings.most_driving:
            continue
        # Before a break, an earlier label expires sooner, so it can't dominate this one.
        if event.precedes_break or add_to_front(scheduler, event_front, scheduler.label_count,
                                                compares_driving=settings.most_driving < horizon()):
            scheduler.label_count += 1


cdef void label_event(Timing* timing, const LabelSettings* settings, const Event* event, Py_ssize_t first, double rate,
                      Time base_time) noexcept nogil:
    """Appends the labels of the event, in order of time.

    They extend the labels of the previous event, which are those from index `first` on. Each tick by which the event
    starts after `base_time` costs `rate`, which may be negative. If the event may wait but does not try every tick,
    this loosens the scheduler's `tolerance`.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    # The previous event's labels[first:arrived_end] have arrived by `time` and have not expired. `sources` is their
    # front.
    cdef Py_ssize_t end = scheduler.label_count, arrived_end = first, candidate = event.first_candidate, k
    cdef Time earliest = native.earliest(timing.net, event.point), latest = native.latest(timing.net, event.point)
    cdef Time time = -horizon(), waits_until = latest, next_time
    cdef bint may_wait = event.may_wait or rate < 0, compares_driving = settings.most_driving < horizon()
    cdef Front sources, event_front
    sources.count = event_front.count = 0
    if settings.has_candidates:
        waits_until = scheduler.candidates[event.candidate_end - 1]
    cdef bint tries_every_tick = scheduler.effort >= EXACT and waits_until - earliest <= FEW_TICKS
    if may_wait and not tries_every_tick:
        scheduler.tolerance = TOLERANCE_OF_FINE_TICKS
    while True:
        # The next start to try is the next arrival of a label, or the next time to wait for if that is sooner.
        next_time = max(scheduler.labels[arrived_end].arrival, earliest) if arrived_end < end else horizon()
        if may_wait and sources.count and time < waits_until:
            while not tries_every_tick and scheduler.candidates[candidate] <= time:
                candidate += 1
            next_time = min(next_time, time + 1 if tries_every_tick else scheduler.candidates[candidate])
        time = first_time_from(timing.net, event.point, next_time)
        if time > min(latest, horizon() - 1):
            return
        while arrived_end < end and scheduler.labels[arrived_end].arrival <= time:
            add_to_front(scheduler, &sources, arrived_end, compares_driving)
            arrived_end += 1
        # If labels have expired, the front is rebuilt, since they may have dominated some that are still valid.
        if first < arrived_end and scheduler.labels[first].expires <= time:
            while first < arrived_end and scheduler.labels[first].expires <= time:
                first += 1
            sources.count = 0
            for k in range(first, arrived_end):
                add_to_front(scheduler, &sources, k, compares_driving)
        add_labels(timing, settings, event, time, rate * (time - base_time), &sources, &event_front)


cdef Py_ssize_t label_chain(Timing* timing, const LabelSettings* settings, const Member* member) noexcept nogil:
    """Labels the member's chain, and returns the index of the cheapest label of its return, or NONE if it has none."""
    cdef Scheduler* scheduler = &timing.scheduler
    cdef Py_ssize_t first = 0, next_first, k, best = NONE
    # Pay is counted from this time, which keeps the costs small even if times are large timestamps.
    cdef Time base_time = native.earliest(timing.net, member.departure_point)
    cdef double rate
    if not reserve(timing, &scheduler.labels, &scheduler.label_capacity, 1, sizeof(ChainLabel)):
        return NONE
    # The root label comes before the departure, and has the driving that is already past.
    scheduler.labels[0] = ChainLabel(
        time=0, cost=0, driving_time=timing.stops[member.departure_point].kind.progress.past_driving,
        arrival=base_time, expires=horizon(), parent=NONE
    )
    scheduler.labels[0].cost, scheduler.label_count = settings.travel_cost * scheduler.labels[0].driving_time, 1
    for k in range(member.first_event, member.event_end):
        # The pay is for the time of the return minus the time of the departure.
        rate = -settings.pay if k == member.first_event else settings.pay if k + 1 == member.event_end else 0
        next_first = scheduler.label_count
        label_event(timing, settings, &scheduler.events[k], first, rate, base_time)
        first = next_first
    for k in range(first, scheduler.label_count):
        if best == NONE or scheduler.labels[k].cost < scheduler.labels[best].cost - 1e-9:
            best = k
    return best


cdef double cheapest_chain(Timing* timing, const Member* member, double pay) noexcept nogil:
    """Sets the `time` of each of the member's events to the cheapest times of its chain, and returns their cost.

    Returns INFINITY if it finds no times within the windows and the limit on travel. Each tick of the route's duration
    costs `pay`. The network's latest times must be up to date.
    """
    cdef Scheduler* scheduler = &timing.scheduler
    cdef const Kind* kind = timing.stops[member.departure_point].kind
    cdef double travel_cost = kind.rates.travel if kind.counts_driving_time else 0
    cdef LabelSettings settings = LabelSettings(pay=pay, travel_cost=travel_cost, most_driving=horizon(),
                                                has_candidates=False)
    cdef Event* event
    cdef Py_ssize_t k, label
    for k in range(member.first_event, member.event_end):
        event = &scheduler.events[k]
        if event.may_wait or (pay and k == member.first_event):
            if (scheduler.effort < EXACT
                    or native.latest(timing.net, event.point) - native.earliest(timing.net, event.point) > FEW_TICKS):
                settings.has_candidates = True
    if settings.has_candidates:
        scheduler.candidate_count, event = 0, NULL
        for k in reversed(range(member.first_event, member.event_end)):
            if not list_candidates(timing, &scheduler.events[k], event):
                return INFINITY
            event = &scheduler.events[k]
    # The first pass ignores the limit on travel. A second one enforces it, if the cheapest times exceed it.
    label = label_chain(timing, &settings, member)
    if label != NONE and kind.counts_driving_time and scheduler.labels[label].driving_time > kind.max_travel:
        settings.most_driving = kind.max_travel
        label = label_chain(timing, &settings, member)
    if label == NONE:
        return INFINITY
    cdef double cost = scheduler.labels[label].cost
    for k in reversed(range(member.first_event, member.event_end)):
        scheduler.events[k].time, label = scheduler.labels[label].time, scheduler.labels[label].parent
    return cost
