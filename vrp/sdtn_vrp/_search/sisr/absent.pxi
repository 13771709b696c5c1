"""The groups that are out, and which of them join the batch of a recreate."""

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few, sort_many
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

cdef double ABSENCE_PRICE = 4  # of leaving a group out while the search is relaxed, in mean legs
cdef double SURCHARGE_STEP = 0.1  # that price's rise with each try that leaves it out
cdef double SURCHARGE_DECAY = 0.002  # the share of all rises that an iteration takes back, while all are served
cdef Index OFFERED_PRIZES = 10  # nearby groups that are out and have only a prize join a recreate, on average
# An iteration changes that price by such a share.
cdef double IMPORTANCE_PRICE_RISE = 0.001, IMPORTANCE_PRICE_FALL = 0.0002
cdef double LEAST_IMPORTANCE_PRICE = 0.1, MOST_IMPORTANCE_PRICE = 1000  # These are in mean legs.

cdef enum:
    NEAR_SAMPLE_FACTOR = 5  # In a fleet that is too small, each group that is retried is the nearest of so many.
    SURCHARGE_DECAY_EVERY = 16  # iterations


cdef int allocate_absent(Absent* absent, Batch* batch, Py_ssize_t groups, Memory memory) except -1:
    absent.groups = <Index*>memory.allocate(groups, sizeof(Index))
    absent.absences = <int64_t*>memory.allocate(groups, sizeof(int64_t))
    absent.surcharges = <double*>memory.allocate(groups, sizeof(double))
    batch.items, batch.greed = <Keyed*>memory.allocate(groups, sizeof(Keyed)), 1
    return 0


cdef inline double importance_per_visit(const Data* data, Index group) noexcept nogil:
    return <double>data.rewards[group].importance / group_size(data, group)


cdef inline double price_of(const Data* data, const Absent* absent, Index group) noexcept nogil:
    """What leaving it out costs, with its prize."""
    cdef const Reward* reward = &data.rewards[group]
    if absent.importance_price:
        return reward.prize + absent.importance_price * reward.importance
    return reward.prize + (absent.price_unit * (ABSENCE_PRICE + absent.surcharges[group]) if reward.importance else 0)


cdef inline double price_of_batch(const Data* data, const Absent* absent, const Batch* batch) noexcept nogil:
    cdef double total = 0
    cdef Index k
    for k in range(batch.count):
        total += price_of(data, absent, batch.items[k].index)
    return total


cdef void list_absent(Placer* placer, Absent* absent, bint all_of_them) noexcept nogil:
    """At random."""
    cdef const Data* data = placer.state.data
    cdef Index group, place
    absent.count = 0
    for group in range(data.group_count):
        if not (is_movable(placer, group) and (all_of_them or data.rewards[group].importance)):
            continue
        if is_wanted(&placer.state, group):
            place = below(&placer.random, absent.count + 1)
            absent.groups[absent.count] = absent.groups[place]
            absent.groups[place] = group
            absent.count += 1
    absent.untried = absent.count


cdef void rank_absent(const Data* data, Absent* absent, Batch* scratch) noexcept nogil:
    """The first routes take groups from the end of the list, so the greatest go there. Equals keep their order."""
    cdef Index k
    for k in range(absent.count):
        scratch.items[k] = Keyed(importance_per_visit(data, absent.groups[k]), k)
    sort_many(scratch.items, absent.count)
    for k in range(absent.count):
        scratch.items[k].index = absent.groups[scratch.items[k].index]
    for k in range(absent.count):
        absent.groups[k] = scratch.items[k].index


cdef inline void add_to_batch(Batch* batch, Index group) noexcept nogil:
    batch.items[batch.count].index = group
    batch.count += 1


cdef Absence absence_of_batch(const Data* data, const Absent* absent, const Batch* batch) noexcept nogil:
    cdef Absence absence = Absence(0, 0, 0)
    cdef Index k
    for k in range(batch.count):
        absence.importance += data.rewards[batch.items[k].index].importance
        absence.prize += data.rewards[batch.items[k].index].prize
        absence.weight += absent.absences[batch.items[k].index]
    return absence


cdef void draw_absent(Placer* placer, Absent* absent, Batch* batch, Index count) noexcept nogil:
    """Starts the batch with some of them, which go to the end of their list."""
    cdef Index place, last
    batch.count = 0
    for last in range(absent.count - 1, absent.count - 1 - count, -1):
        place = below(&placer.random, last + 1)
        absent.groups[place], absent.groups[last] = absent.groups[last], absent.groups[place]
        add_to_batch(batch, absent.groups[last])
    batch.before = absence_of_batch(placer.state.data, absent, batch)


cdef void draw_absent_near(Placer* placer, Absent* absent, Batch* batch, Index count, Index seed) noexcept nogil:
    """Starts the batch anew, with the groups of a larger draw that are nearest to the seed of the ruin."""
    cdef const Data* data = placer.state.data
    cdef Index sample = min(NEAR_SAMPLE_FACTOR * count, absent.count), k, first
    draw_absent(placer, absent, batch, sample)
    for k in range(sample):
        first = data.members[data.first_member[batch.items[k].index]]
        batch.items[k].key = distance(&data.travel, data.visits[seed].location, data.visits[first].location)
    sort_few(batch.items, sample)
    for k in range(sample):
        absent.groups[absent.count - 1 - k] = batch.items[k].index
    batch.count = count
    batch.before = absence_of_batch(data, absent, batch)


cdef void add_prize_groups(Placer* placer, Batch* batch, Index seed) noexcept nogil:
    """Adds groups near the seed that are out and have only a prize."""
    cdef const Data* data = placer.state.data
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef Index most = batch.count + 1 + below(&placer.random, 2 * OFFERED_PRIZES), k, group, first
    clear_marks(&placer.marks)
    for k in range(-1, placer.adjacent.width):
        group = data.leaders[data.visits[seed if k < 0 else adjacent[k]].group]
        first = data.members[data.first_member[group]]
        if not (data.rewards[group].importance or placer.removal.barred[group] or not is_wanted(&placer.state, group)
                or is_marked(&placer.marks, first)):
            mark(&placer.marks, first)
            add_to_batch(batch, group)
            if batch.count == most:
                return


cdef void add_removed(const Placer* placer, Batch* batch) noexcept nogil:
    cdef Index k = 0, group
    while k < placer.removal.count:
        group = placer.state.data.visits[placer.removal.visits[k]].group
        add_to_batch(batch, placer.state.data.leaders[group])
        k += group_size(placer.state.data, group)


cdef Index leave_out(const Data* data, Absent* absent, const Batch* batch) noexcept nogil:
    """Lists what is left of a batch. Returns the number of groups that this adds."""
    cdef Index k, before = absent.count
    for k in range(batch.count):
        if data.rewards[batch.items[k].index].importance:
            absent.groups[absent.count] = batch.items[k].index
            absent.count += 1
    return absent.count - before


cdef inline void count_absences(const Data* data, Absent* absent, Index tried, int64_t iteration) noexcept nogil:
    """Of the groups that had a try and are out, which are the last in their list."""
    cdef Index k
    for k in range(absent.count - tried, absent.count):
        absent.absences[absent.groups[k]] += 1
        if absent.price_unit:
            absent.surcharges[absent.groups[k]] += SURCHARGE_STEP
    if absent.price_unit and absent.count == 0 and iteration % SURCHARGE_DECAY_EVERY == 0:
        for k in range(data.group_count):
            absent.surcharges[k] *= 1 - <Index>SURCHARGE_DECAY_EVERY * SURCHARGE_DECAY


cdef inline void adjust_importance_price(Absent* absent, bint serves_most, double mean_leg) noexcept nogil:
    """Keeps the routes near the most worth that they have served. Once all groups are served, the price is gone."""
    absent.importance_price *= 1 - IMPORTANCE_PRICE_FALL if serves_most else 1 + IMPORTANCE_PRICE_RISE
    absent.importance_price = min(max(absent.importance_price, LEAST_IMPORTANCE_PRICE * mean_leg), MOST_IMPORTANCE_PRICE * mean_leg)
    if absent.count == 0:
        absent.importance_price = 0
