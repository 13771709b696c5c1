"""Neighbour lists. With coordinates, visits lie in strips along the wider axis, and a sweep outwards through the near
strips stops as soon as no nearer visit is left.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t

from sdtn.native cimport Index, Time

from sdtn_vrp._search.instance cimport Data, Visit, distance, duration

cdef enum:
    ONE_STRIP = 1500  # visits

cdef struct Spot:  # in ticks: no two are further apart than their distance
    double along
    double across
    double visit

cdef struct Row:
    Index* visits
    double* scores  # ascending
    Index width
    Index owner
    Nearness nearness
    double wait_weight
    const uint64_t* kinds  # by skill

cdef enum Nearness:
    BY_DISTANCE
    AS_PREDECESSOR  # of visits that can share a vehicle with it, counting the wait or the delay that windows force
    AS_SUCCESSOR


cdef inline double succession(const Data* data, const Visit* first, const Visit* second, double wait_weight) noexcept:
    cdef Time length = distance(&data.travel, first.location, second.location)
    cdef Time delay = first.service + duration(&data.travel, first.location, second.location, length)
    if first.opens + delay > second.closes:
        return INFINITY
    cdef Time waiting = second.opens - min(first.closes, first.due) - delay, late = first.opens + delay - second.due
    return length + wait_weight * max(waiting, 0) + max(late, 0)


cdef inline void offer(Row* row, Index visit, double score) noexcept:
    cdef Index place = row.width - 1
    if not score < row.scores[place]:
        return
    while place > 0 and row.scores[place - 1] > score:
        row.scores[place] = row.scores[place - 1]
        row.visits[place] = row.visits[place - 1]
        place -= 1
    row.scores[place] = score
    row.visits[place] = visit


cdef const uint64_t* kinds_by_skill(Instance instance) except NULL:
    """A bit for each kind of vehicle that has the skill. Kinds past 64 share bits, which only lengthens lists."""
    cdef const Data* data = &instance.data
    cdef uint64_t* masks = <uint64_t*>instance.allocate(data.skill_count, sizeof(uint64_t))
    cdef Index kind, skill
    for kind in range(data.kind_count):
        for skill in range(data.skill_count):
            masks[skill] |= (<uint64_t>data.kinds[kind].able[skill]) << (kind & 63)
    return masks


cdef object spots_of(const Data* data):
    """By visit, with the wider axis first."""
    cdef Index visit, axis
    places = np.zeros((data.visit_count, 2))
    cdef double* view = <double*><size_t>places.ctypes.data
    for visit in range(data.visit_count if data.travel.coordinates != NULL else 0):
        for axis in range(2):
            view[2 * visit + axis] = data.travel.coordinates[2 * data.visits[visit].location + axis]
    places *= data.travel.scale
    swapped = data.visit_count and np.argmax(np.ptp(places, axis=0))
    return np.column_stack([places[:, ::-1] if swapped else places, np.arange(data.visit_count)])


cdef void sweep(const Data* data, Row* row, const Spot* strip, Index count, double along, double apart) noexcept:
    """Outwards from `along`, in a strip that lies this far to the side."""
    cdef const Visit* own = &data.visits[row.owner]
    cdef const Visit* near
    cdef Index left = -1, right = count, other
    cdef double to_left, to_right, worst
    while right - left > 1:
        other = (left + right) >> 1
        if strip[other].along < along or (strip[other].along == along and strip[other].visit < row.owner):
            left = other
        else:
            right = other
    right += right < count and strip[right].visit == row.owner
    while True:
        to_left = fabs(along - strip[left].along) if left >= 0 else INFINITY
        to_right = fabs(strip[right].along - along) if right < count else INFINITY
        worst = row.scores[row.width - 1]
        if min(to_left, to_right) * min(to_left, to_right) + apart * apart >= worst * worst:
            return
        other = <Index>strip[left if to_left <= to_right else right].visit
        left -= to_left <= to_right
        right += to_left > to_right
        near = &data.visits[other]
        if row.nearness == BY_DISTANCE:
            offer(row, other, distance(&data.travel, own.location, near.location))
        elif row.kinds[own.skill] & row.kinds[near.skill]:
            offer(row, other, succession(data, near, own, row.wait_weight) if row.nearness == AS_PREDECESSOR
                  else succession(data, own, near, row.wait_weight))


cdef const Index* find_neighbours(Instance instance, Nearness nearness, Index width, double wait_weight) except NULL:
    """For each visit `width` others, nearest first. The visit itself fills what is left of a short row."""
    cdef const Data* data = &instance.data
    cdef Index count = data.visit_count, rank, k, strip, side, step
    cdef Index length = <Index>(8 * sqrt(count)) if count > ONE_STRIP and data.travel.coordinates else max(count, 1)
    cdef Index* lists = <Index*>instance.allocate(<Py_ssize_t>count * width, sizeof(Index))
    cdef Row row = Row(NULL, <double*>instance.allocate(width, sizeof(double)), width, 0, nearness, wait_weight,
                       kinds_by_skill(instance))
    cdef double apart
    table = spots_of(data)
    table = table[np.argsort(table[:, 1], kind="stable")]
    cdef const double* across = <const double*>instance.share(table[:, 1].copy())
    table = table[np.lexsort((table[:, 2], table[:, 0], np.arange(count) // length))]
    cdef const Spot* spots = <Spot*>instance.share(table.ravel())
    for rank in range(count):
        PyErr_CheckSignals()
        row.owner = <Index>spots[rank].visit
        row.visits = lists + <Py_ssize_t>row.owner * width
        for k in range(width):
            row.visits[k] = row.owner
            row.scores[k] = INFINITY
        for side in range(2):  # its own strip and those above, then those below
            step = -length if side else length
            strip = rank // length * length + min(step, 0)
            while 0 <= strip < count:
                k = min(length, count - strip)
                apart = max(across[strip] - spots[rank].across, spots[rank].across - across[strip + k - 1], 0)
                if apart >= row.scores[width - 1]:
                    break
                sweep(data, &row, spots + strip, k, spots[rank].along, apart)
                strip += step
    return lists
