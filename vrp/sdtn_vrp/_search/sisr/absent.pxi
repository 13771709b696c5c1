"""Keeps the list of the groups that are out, prices them, and chooses those that join the batch of a recreate.

A *group* is one visit, or several that links or a shipment join, and is *out* if it is unassigned. The *batch* holds
the groups that a recreate is to place. *Importance* is the integer that ranks what is left out, and is 0 for a group
that has only a prize. A *mean leg* is the mean cost of a leg in the first routes. absent.pxd describes the two modes in
which leaving a group out has a price: a *relaxed* search, and a fleet that is *too small*.

Of a list of *alternatives* at most one group is served, and their *leader* stands for them all while none is. A
*barred* group is one that the search may not move or place; see retries.pxi.
"""

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.marks cimport clear_marks, is_marked, mark
from sdtn_vrp._search.basics.random cimport below
from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few, sort_many
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

# A relaxed search pays this many mean legs for a group that is out, plus the group's surcharge. In a fleet that is too
# small, the price of a unit of importance starts at the same value.
cdef double ABSENCE_PRICE = 4
cdef double SURCHARGE_STEP = 0.1  # A group's surcharge rises by this many mean legs with each try that leaves it out.
cdef double SURCHARGE_DECAY = 0.002  # While all groups are served, surcharges fall by this share for each iteration.
cdef Index OFFERED_PRIZES = 10  # On average, up to this many nearby groups that have only a prize join a recreate.
# In each iteration, the price of a unit of importance rises by the first share, or falls by the second.
cdef double IMPORTANCE_PRICE_RISE = 0.001, IMPORTANCE_PRICE_FALL = 0.0002
cdef double LEAST_IMPORTANCE_PRICE = 0.1, MOST_IMPORTANCE_PRICE = 1000  # These bound that price, in mean legs.

cdef enum:
    NEAR_SAMPLE_FACTOR = 5  # `draw_absent_near` samples this many groups for each one that it keeps.
    SURCHARGE_DECAY_EVERY = 16  # The decay of the surcharges is applied at once for this many iterations.


cdef int allocate_absent(Absent* absent, Batch* batch, Py_ssize_t groups, Memory memory) except -1:
    absent.groups = <Index*>memory.allocate(groups, sizeof(Index))
    absent.absences = <int64_t*>memory.allocate(groups, sizeof(int64_t))
    absent.surcharges = <double*>memory.allocate(groups, sizeof(double))
    batch.items, batch.greed = <Keyed*>memory.allocate(groups, sizeof(Keyed)), 1
    return 0


cdef inline double importance_per_visit(const Data* data, Index group) noexcept nogil:
    return <double>data.rewards[group].importance / group_size(data, group)


cdef inline double price_of(const Data* data, const Absent* absent, Index group) noexcept nogil:
    """Returns the cost of leaving the group out: its prize, plus any price that the search's mode puts on it.

    `importance_price` is 0 unless the fleet is too small, and `price_unit` is 0 unless the search is relaxed.
    """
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


cdef void list_absent(Placer* placer, Absent* absent, bint includes_prize_only) noexcept nogil:
    """Rebuilds the list of the groups that are out, in a random order, and counts them all as untried.

    It skips barred groups, and lists alternatives only by their leader and only if none of them is served. It lists
    groups that have only a prize only with `includes_prize_only`.
    """
    cdef const Data* data = placer.state.data
    cdef Index group, slot
    absent.count = 0
    for group in range(data.group_count):
        if not (is_movable(placer, group) and (includes_prize_only or data.rewards[group].importance)):
            continue
        if is_wanted(&placer.state, group):
            slot = below(&placer.random, absent.count + 1)
            absent.groups[absent.count] = absent.groups[slot]
            absent.groups[slot] = group
            absent.count += 1
    absent.untried_count = absent.count


cdef void rank_absent(const Data* data, Absent* absent, Batch* scratch) noexcept nogil:
    """Sorts the groups that are out by rising importance per visit. Equal ones keep their order.

    The first routes take groups from the end of the list, so the most important go first. `scratch` is overwritten.
    """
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
    cdef Absence absence = Absence(importance=0, absence_count=0, prize=0)
    cdef Index k
    for k in range(batch.count):
        absence.importance += data.rewards[batch.items[k].index].importance
        absence.prize += data.rewards[batch.items[k].index].prize
        absence.absence_count += absent.absences[batch.items[k].index]
    return absence


cdef void draw_absent(Placer* placer, Absent* absent, Batch* batch, Index count) noexcept nogil:
    """Starts a new batch with `count` random groups that are out, and moves those to the end of `absent.groups`. It
    sets `batch.out_before` to their sums.
    """
    cdef Index slot, last
    batch.count = 0
    for last in range(absent.count - 1, absent.count - 1 - count, -1):
        slot = below(&placer.random, last + 1)
        absent.groups[slot], absent.groups[last] = absent.groups[last], absent.groups[slot]
        add_to_batch(batch, absent.groups[last])
    batch.out_before = absence_of_batch(placer.state.data, absent, batch)


cdef void draw_absent_near(Placer* placer, Absent* absent, Batch* batch, Index count, Index seed) noexcept nogil:
    """Does what `draw_absent` does, but draws a larger sample and keeps the `count` groups that are nearest to `seed`.

    `seed` is the visit that the ruin starts from.
    """
    cdef const Data* data = placer.state.data
    cdef Index sample_size = min(NEAR_SAMPLE_FACTOR * count, absent.count), k, visit
    draw_absent(placer, absent, batch, sample_size)
    for k in range(sample_size):
        visit = data.members[data.first_member[batch.items[k].index]]
        batch.items[k].key = distance(&data.travel, data.visits[seed].location, data.visits[visit].location)
    sort_few(batch.items, sample_size)
    for k in range(sample_size):
        # Reorder the sample at the end of the list, so that the groups that stay in the batch come last.
        absent.groups[absent.count - 1 - k] = batch.items[k].index
    batch.count = count
    batch.out_before = absence_of_batch(data, absent, batch)


cdef void add_prize_groups(Placer* placer, Batch* batch, Index seed) noexcept nogil:
    """Adds to the batch groups that are out and have only a prize, up to a random number from 1 to 2 * OFFERED_PRIZES.
    It looks at the group of the visit `seed`, and then at those of its neighbours, nearest first.
    """
    cdef const Data* data = placer.state.data
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef Index full_count = batch.count + 1 + below(&placer.random, 2 * OFFERED_PRIZES)
    cdef Index k, group, first_visit
    clear_marks(&placer.marks)
    for k in range(-1, placer.adjacent.width):
        group = data.leaders[data.visits[seed if k < 0 else adjacent[k]].group]
        first_visit = data.members[data.first_member[group]]
        if not (data.rewards[group].importance or placer.removal.barred[group] or not is_wanted(&placer.state, group)
                or is_marked(&placer.marks, first_visit)):
            mark(&placer.marks, first_visit)
            add_to_batch(batch, group)
            if batch.count == full_count:
                return


cdef void add_removed(const Placer* placer, Batch* batch) noexcept nogil:
    """Adds the groups and pieces of the last removal to the batch. A group with alternatives is added as their leader.
    """
    cdef Index k
    for k in range(placer.removal.group_count):
        add_to_batch(batch, placer.state.data.leaders[placer.removal.groups[k]])


cdef Index leave_out(const Data* data, Absent* absent, const Batch* batch) noexcept nogil:
    """Appends the batch to the groups that are out, except those with only a prize. Returns how many it appends."""
    cdef Index k, old_count = absent.count
    for k in range(batch.count):
        if data.rewards[batch.items[k].index].importance:
            absent.groups[absent.count] = batch.items[k].index
            absent.count += 1
    return absent.count - old_count


cdef inline void count_absences(const Data* data, Absent* absent, Index tried_count,
                                int64_t iteration) noexcept nogil:
    """Counts an absence for each of the last `tried_count` groups in the list, which had a try and are out.

    A relaxed search also raises their surcharges, and lowers all surcharges while no group is out.
    """
    cdef Index k
    for k in range(absent.count - tried_count, absent.count):
        absent.absences[absent.groups[k]] += 1
        if absent.price_unit:
            absent.surcharges[absent.groups[k]] += SURCHARGE_STEP
    if absent.price_unit and absent.count == 0 and iteration % SURCHARGE_DECAY_EVERY == 0:
        for k in range(data.group_count):
            absent.surcharges[k] *= 1 - <Index>SURCHARGE_DECAY_EVERY * SURCHARGE_DECAY


cdef inline void adjust_importance_price(Absent* absent, bint serves_most, double mean_leg) noexcept nogil:
    """Lowers the price of importance if the routes serve as much as the best do (`serves_most`), and else raises it.

    That keeps the routes near the most importance that they have served. Once no group is out, the price becomes 0.
    """
    absent.importance_price *= 1 - IMPORTANCE_PRICE_FALL if serves_most else 1 + IMPORTANCE_PRICE_RISE
    absent.importance_price = min(max(absent.importance_price, LEAST_IMPORTANCE_PRICE * mean_leg),
                                  MOST_IMPORTANCE_PRICE * mean_leg)
    if absent.count == 0:
        absent.importance_price = 0
