"""The groups that are out, and which of them join the batch of a recreate."""

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._search.barter cimport lower_claims
from sdtn_vrp._search.instance cimport Data, group_size
from sdtn_vrp._search.random cimport below
from sdtn_vrp._search.routes cimport is_placed
from sdtn_vrp._search.work cimport Absence, Batch, Waiting, Work, sort_many

cdef enum:
    LOWER_EVERY = 16  # iterations

cdef struct Absent:  # those that are worth more than a prize, and at first the others too
    Index* groups
    Index count
    Index untried  # the first so many have had no try yet


cdef void list_absent(Work* work, Absent* absent, bint all_of_them) noexcept nogil:
    """At random."""
    cdef const Data* data = work.state.data
    cdef Index group, place
    absent.count = 0
    for group in range(data.group_count):
        if work.barred[group] or group_size(data, group) == 0 or not (all_of_them or data.stakes[group].worth):
            continue
        if not is_placed(&work.state, data.members[data.first_member[group]]):
            place = below(&work.random, absent.count + 1)
            absent.groups[absent.count] = absent.groups[place]
            absent.groups[place] = group
            absent.count += 1
    absent.untried = absent.count


cdef void rank_absent(const Data* data, Absent* absent, Batch* scratch) noexcept nogil:
    """The first routes take groups from the end of the list, so the greatest go there. Equals keep their order."""
    cdef Index k
    for k in range(absent.count):
        scratch.items[k] = Waiting(worth_per_visit(data, absent.groups[k]), k)
    sort_many(scratch.items, absent.count)
    for k in range(absent.count):
        scratch.items[k].group = absent.groups[scratch.items[k].group]
    for k in range(absent.count):
        absent.groups[k] = scratch.items[k].group


cdef inline void add_to_batch(Batch* batch, Index group) noexcept nogil:
    batch.items[batch.count].group = group
    batch.count += 1


cdef Absence weigh_batch(const Work* work, const Batch* batch) noexcept nogil:
    cdef Absence absence = Absence(0, 0)
    cdef Index k
    for k in range(batch.count):
        absence.worth += work.state.data.stakes[batch.items[k].group].worth
        absence.weight += work.absences[batch.items[k].group]
    return absence


cdef void draw_absent(Work* work, Absent* absent, Batch* batch, Index count) noexcept nogil:
    """Starts the batch with some of them, which go to the end of their list."""
    cdef Index place, last
    batch.count = 0
    for last in range(absent.count - 1, absent.count - 1 - count, -1):
        place = below(&work.random, last + 1)
        absent.groups[place], absent.groups[last] = absent.groups[last], absent.groups[place]
        add_to_batch(batch, absent.groups[last])
    batch.before = weigh_batch(work, batch)


cdef void offer_prizes(Work* work, Batch* batch, Index seed) noexcept nogil:
    """Adds groups near the seed that are out and have only a prize."""
    cdef const Data* data = work.state.data
    cdef const Index* adjacent = neighbours_of(&work.adjacent, seed)
    cdef Index most = batch.count + 1 + below(&work.random, 2 * work.settings.offered), k, group, first
    work.stamp += 1
    for k in range(-1, work.adjacent.width):
        group = data.visits[seed if k < 0 else adjacent[k]].group
        first = data.members[data.first_member[group]]
        if not (data.stakes[group].worth or work.barred[group] or is_placed(&work.state, first)
                or work.stamps[first] == work.stamp):
            work.stamps[first] = work.stamp
            add_to_batch(batch, group)
            if batch.count == most:
                return


cdef void add_removed(const Work* work, Batch* batch) noexcept nogil:
    cdef Index k = 0, group
    while k < work.removed_count:
        group = work.state.data.visits[work.removed[k]].group
        add_to_batch(batch, group)
        k += group_size(work.state.data, group)


cdef Index leave_out(const Work* work, Absent* absent, const Batch* batch) noexcept nogil:
    """Lists what is left of a batch. Returns the number of groups that this adds."""
    cdef Index k, before = absent.count
    for k in range(batch.count):
        if work.state.data.stakes[batch.items[k].group].worth:
            absent.groups[absent.count] = batch.items[k].group
            absent.count += 1
    return absent.count - before


cdef inline void count_absences(Work* work, const Absent* absent, Index tried, int64_t iteration) noexcept nogil:
    """Of the groups that had a try and are out, which are the last in their list."""
    cdef Index k
    for k in range(absent.count - tried, absent.count):
        work.absences[absent.groups[k]] += 1
        if work.price_unit:
            work.claims[absent.groups[k]] += work.settings.claim_step
    if work.price_unit and absent.count == 0 and iteration % LOWER_EVERY == 0:
        lower_claims(work, LOWER_EVERY)
