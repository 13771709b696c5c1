"""Recreate: greedy insertion with blinks."""

from libc.math cimport INFINITY

from sdtn.native cimport Index, Time

from sdtn_vrp._search.instance cimport Data, Visit, distance
from sdtn_vrp._search.positions cimport FRESH, NEAR, WIDE
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport cost_of
from sdtn_vrp._search.work cimport NOTHING, PARTIAL, Work, take_snapshot

cdef enum Order:
    AT_RANDOM
    BY_DEMAND
    FAR_FIRST
    NEAR_FIRST
    NARROW_FIRST
    EARLY_FIRST
    LATE_FIRST

cdef Order[16] ORDERS = [
    AT_RANDOM, AT_RANDOM, AT_RANDOM, AT_RANDOM, BY_DEMAND, BY_DEMAND, BY_DEMAND, BY_DEMAND, FAR_FIRST, FAR_FIRST,
    NEAR_FIRST, NARROW_FIRST, NARROW_FIRST, EARLY_FIRST, EARLY_FIRST, LATE_FIRST,
]

cdef struct Waiting:
    double key
    Index group

cdef struct Batch:
    Waiting* items
    Index count


cdef inline double key_of(const Data* data, Order order, Index group, Index depot) noexcept nogil:
    cdef const Visit* visit = &data.visits[data.members[data.first_member[group]]]
    cdef Time closes = min(visit.closes, visit.due)
    if order == BY_DEMAND:
        return -visit.demand
    if order == FAR_FIRST or order == NEAR_FIRST:
        return distance(&data.travel, depot, visit.location) * (1 if order == NEAR_FIRST else -1)
    if order == NARROW_FIRST:
        return closes - visit.opens
    if order == EARLY_FIRST:
        return visit.opens
    return -closes if order == LATE_FIRST else 0


cdef void arrange(Work* work, Batch* batch) noexcept nogil:
    """Shuffles, so that ties fall at random, then sorts by insertion: a batch is short."""
    cdef const Data* data = work.state.data
    cdef Order order = ORDERS[below(&work.random, 16)]
    cdef Index depot = data.kinds[below(&work.random, data.kind_count)].start, k, place
    cdef Waiting* items = batch.items
    cdef Waiting item
    for k in range(batch.count):
        place = k + below(&work.random, batch.count - k)
        item, items[place] = items[place], items[k]
        item.key = key_of(data, order, item.group, depot)
        place = k
        while place > 0 and items[place - 1].key > item.key:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef inline Outcome place(Work* work, Index group, bint opening, double ceiling) noexcept nogil:
    cdef double budget = ceiling - cost_of(&work.state)
    cdef Outcome outcome = place_group(work, group, FRESH, budget) if opening else LEFT_OUT
    if outcome == LEFT_OUT and work.predecessors != NULL and uniform(&work.random) >= work.settings.wide_share:
        outcome = place_group(work, group, NEAR, budget)
        if ceiling < INFINITY:
            return outcome
    return place_group(work, group, WIDE, budget) if outcome == LEFT_OUT else outcome


cdef bint recreate(Work* work, Batch* batch, double ceiling) noexcept nogil:
    """Places the batch in a random one of several orders, and leaves in it the groups that found no place.
    With a finite `ceiling` on the cost, every group must be placed. False if the trial must be undone.
    """
    cdef Index k, left = 0
    cdef Outcome outcome
    cdef bint opening = uniform(&work.random) < work.settings.opening_share
    arrange(work, batch)
    for k in range(batch.count):
        outcome = place(work, batch.items[k].group, opening and k == 0, ceiling)
        if outcome == BROKEN or (outcome == LEFT_OUT and ceiling < INFINITY):
            return False
        if outcome == LEFT_OUT:
            batch.items[left] = batch.items[k]
            left += 1
        if outcome == PLACED and work.wanted == PARTIAL and below(&work.random, batch.count) == 0:
            work.wanted = NOTHING
            take_snapshot(&work.state, &work.snapshot)
    batch.count = left
    return True
