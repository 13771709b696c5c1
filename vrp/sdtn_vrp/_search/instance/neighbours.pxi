"""Neighbour lists. With coordinates, visits lie in strips along the wider axis, and a sweep outwards through the near
strips stops as soon as no nearer visit is left. A row is found when it is first read, so the clock covers that work.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy

from sdtn.native cimport Index, Time

from sdtn_vrp._search.instance.instance cimport Data, Visit
from sdtn_vrp._search.instance.neighbours cimport (
    AS_PREDECESSOR, BY_DISTANCE, Nearness, Neighbours, Row, SpatialIndex, Spot,
)

cdef double WAIT_WEIGHT = 0.2  # of forced waiting, in the nearness of two visits
cdef double TIME_WEIGHT = 0.3  # of the time between two windows, in their nearness for a ruin among shipments

cdef enum:
    ONE_STRIP = 1500  # visits
    MOST_SEEN = 2000  # for one row, where windows or shared places keep the sweep from stopping


cdef inline double succession(const Data* data, const Visit* first, const Visit* second) noexcept nogil:
    cdef Time length = distance(&data.travel, first.location, second.location)
    cdef Time delay = first.service + duration(&data.travel, first.location, second.location, length)
    if first.opens + delay > second.closes:
        return INFINITY
    cdef Time waiting = second.opens - min(first.closes, first.due) - delay, late = first.opens + delay - second.due
    return length + WAIT_WEIGHT * max(waiting, 0) + max(late, 0)


cdef inline void offer(Row* row, Index visit, double score) noexcept nogil:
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
    """By visit, with the wider axis first. A sphere is seen along the axis in which the visits differ least."""
    cdef Index visit, axis, axes = 3 if data.travel.diameter else 2
    places = np.zeros((data.first_reload, axes))
    cdef double* view = <double*><size_t>places.ctypes.data
    for visit in range(data.first_reload if data.travel.places != NULL else 0):
        for axis in range(axes):
            view[axes * visit + axis] = data.travel.places[axes * data.visits[visit].location + axis]
    places *= data.travel.scale * (data.travel.diameter / 2 or 1)
    widest = np.argsort(-np.ptp(places, axis=0), kind="stable")[:2] if data.first_reload else [0, 1]
    return np.column_stack([places[:, widest], np.arange(data.first_reload)])


cdef inline void weigh_neighbour(const SpatialIndex* index, Row* row, Index other) noexcept nogil:
    cdef const Data* data = index.data
    cdef const Visit* own = &data.visits[row.owner]
    cdef const Visit* near = &data.visits[other]
    cdef Time apart_in_time
    if row.nearness == BY_DISTANCE:
        apart_in_time = max(near.opens - min(own.closes, own.due), own.opens - min(near.closes, near.due), 0)
        offer(row, other, distance(&data.travel, own.location, near.location) + index.time_weight * apart_in_time)
    elif index.kinds[own.skill] & index.kinds[near.skill]:
        offer(row, other, succession(data, near, own) if row.nearness == AS_PREDECESSOR
              else succession(data, own, near))


cdef void sweep(const SpatialIndex* index, Row* row, const Spot* strip, Index count, const Spot* own,
                double apart) noexcept nogil:
    """Outwards from the own spot, in a strip that lies this far to the side. Most spots are too far to be weighed."""
    cdef const Spot* spot
    cdef Index left = -1, right = count, middle
    cdef double to_left, to_right, along, across, worst
    while right - left > 1:
        middle = (left + right) >> 1
        if strip[middle].along < own.along or (strip[middle].along == own.along and strip[middle].visit < own.visit):
            left = middle
        else:
            right = middle
    right += right < count and strip[right].visit == own.visit
    while row.effort:
        row.effort -= 1
        to_left = own.along - strip[left].along if left >= 0 else INFINITY
        to_right = strip[right].along - own.along if right < count else INFINITY
        along, worst = min(to_left, to_right), row.scores[row.width - 1]
        if along * along + apart * apart >= worst * worst:
            return
        spot = &strip[left if to_left <= to_right else right]
        left -= to_left <= to_right
        right += to_left > to_right
        across = spot.across - own.across
        if along * along + across * across < worst * worst:
            weigh_neighbour(index, row, <Index>spot.visit)


cdef int prepare_index(SpatialIndex* index, Instance instance, Index widest) except -1:
    cdef const Data* data = &instance.data
    cdef Index count = data.first_reload, rank
    cdef Index* ranks = <Index*>instance.allocate(count, sizeof(Index))
    index.data, index.time_weight, index.kinds = data, TIME_WEIGHT * data.has_shipments, kinds_by_skill(instance)
    index.strip = <Index>(8 * sqrt(count)) if count > ONE_STRIP and data.travel.places else max(count, 1)
    table = spots_of(data)
    table = table[np.argsort(table[:, 1], kind="stable")]
    index.across = <const double*>instance.share(table[:, 1].copy())
    table = table[np.lexsort((table[:, 2], table[:, 0], np.arange(count) // index.strip))]
    index.spots = <Spot*>instance.share(table.ravel())
    for rank in range(count):
        ranks[<Index>index.spots[rank].visit] = rank
    index.ranks, index.scores = ranks, <double*>instance.allocate(widest, sizeof(double))
    return 0


cdef Neighbours new_neighbours(Instance instance, const SpatialIndex* index, Nearness nearness, Index width) except *:
    cdef Py_ssize_t count = instance.data.first_reload
    return Neighbours(index, nearness, width, <Index*>instance.allocate(count * width, sizeof(Index)),
                      <uint8_t*>instance.allocate(count, 1))


cdef void find_row(const SpatialIndex* index, Row* row) noexcept nogil:
    cdef Index count = index.data.first_reload, rank = index.ranks[row.owner], k, strip, side, step
    cdef const Spot* own = &index.spots[rank]
    cdef double apart
    for k in range(row.width):
        row.visits[k] = row.owner
        row.scores[k] = INFINITY
    for side in range(2):  # its own strip and those above, then those below
        step = -index.strip if side else index.strip
        strip = rank // index.strip * index.strip + min(step, 0)
        row.effort = MOST_SEEN if index.data.travel.places else count
        while 0 <= strip < count and row.effort:
            k = min(index.strip, count - strip)
            apart = max(index.across[strip] - own.across, own.across - index.across[strip + k - 1], 0)
            if apart >= row.scores[row.width - 1]:
                break
            sweep(index, row, index.spots + strip, k, own, apart)
            strip += step


cdef inline const Index* neighbours_of(Neighbours* lists, Index visit) noexcept nogil:
    """`width` others, nearest first. The visit itself fills what is left of a short row."""
    cdef Index* visits = lists.rows + <Py_ssize_t>visit * lists.width
    cdef Row row
    if not lists.found[visit]:
        row = Row(visits, lists.index.scores, lists.width, visit, lists.nearness, 0)
        find_row(lists.index, &row)
        lists.found[visit] = True
    return visits


cdef tuple rows_of(const Neighbours* lists):
    """Those that have been found, for `take_rows`."""
    cdef Py_ssize_t count = lists.index.data.first_reload if lists.width else 0
    return (<char*>lists.rows)[:count * lists.width * sizeof(Index)], (<char*>lists.found)[:count]


cdef void take_rows(Neighbours* lists, bytes rows, bytes found) noexcept:
    """From another search of the same problem."""
    if lists.width:
        memcpy(lists.rows, <char*>rows, len(rows))
        memcpy(lists.found, <char*>found, len(found))
