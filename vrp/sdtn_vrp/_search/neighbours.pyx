"""Neighbour lists. With coordinates, a sweep outwards along the wider axis stops as soon as no nearer visit is left."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from sdtn.native cimport Time

from sdtn_vrp._search.instance cimport Data, Visit, distance, duration

cdef struct Row:
    Index* visits
    double* scores  # ascending
    Index width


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


cdef object positions(const Data* data):
    """Each visit's place on the sweep's axis, in ticks: no two are further apart on it than their distance."""
    cdef Index visit, axis
    places = np.zeros((data.visit_count, 2))
    cdef double[:, ::1] view = places
    if data.travel.coordinates == NULL or data.visit_count == 0:
        return places[:, 0].copy()
    for visit in range(data.visit_count):
        for axis in range(2):
            view[visit, axis] = data.travel.coordinates[2 * data.visits[visit].location + axis] * data.travel.scale
    return places[:, np.argmax(np.ptp(places, axis=0))].copy()


cdef const Index* find_neighbours(Instance instance, Nearness nearness, Index width, double wait_weight) except NULL:
    cdef const Data* data = &instance.data
    cdef Index count = data.visit_count, rank, visit, other, left, right, k
    cdef Index* lists = <Index*>instance.allocate(<Py_ssize_t>count * width, sizeof(Index))
    cdef Row row = Row(NULL, <double*>instance.allocate(width, sizeof(double)), width)
    cdef const uint64_t* kinds = kinds_by_skill(instance)
    cdef const Visit* own
    cdef const Visit* near
    cdef double to_left, to_right
    places = positions(data)
    ranking = np.argsort(places, kind="stable").astype(np.int32)
    cdef const Index[::1] order = ranking
    cdef const double[::1] axis = places[ranking]
    for rank in range(count):
        PyErr_CheckSignals()
        visit = order[rank]
        own = &data.visits[visit]
        row.visits = lists + <Py_ssize_t>visit * width
        for k in range(width):
            row.visits[k] = visit
            row.scores[k] = INFINITY
        left, right = rank - 1, rank + 1
        while True:
            to_left = fabs(axis[rank] - axis[left]) if left >= 0 else INFINITY
            to_right = fabs(axis[right] - axis[rank]) if right < count else INFINITY
            if min(to_left, to_right) >= row.scores[width - 1]:
                break
            other = order[left] if to_left <= to_right else order[right]
            left -= to_left <= to_right
            right += to_left > to_right
            near = &data.visits[other]
            if nearness == BY_DISTANCE:
                offer(&row, other, distance(&data.travel, own.location, near.location))
            elif kinds[own.skill] & kinds[near.skill]:
                offer(&row, other, succession(data, near, own, wait_weight) if nearness == AS_PREDECESSOR
                      else succession(data, own, near, wait_weight))
    return lists
