"""Finds the nearest neighbours of each visit. A visit's list of them is its *row*.

With coordinates, the visits lie in *strips* along the wider axis. A sweep outwards through the near strips stops as
soon as no nearer visit can be left. A *spot* is a visit's place on the plane, and a *score* says how far away a
neighbour is. Without coordinates, every visit is looked at. A row is found when it is first read, so that this work
counts towards the search's time limit.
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

cdef double WAIT_WEIGHT = 0.2  # A tick of forced waiting between two visits counts as this much distance.
cdef double TIME_WEIGHT = 0.3  # With shipments, a tick between two visits' windows counts as this much distance.

cdef enum:
    ONE_STRIP = 1500  # Up to this many visits all lie in one strip.
    # Windows or shared locations can keep a sweep from stopping. So with coordinates, a row looks at no more than this
    # many visits in its own strip and those above, and as many in those below.
    MOST_SEEN = 2000


cdef inline double succession_score(const Data* data, const Visit* first, const Visit* second) noexcept nogil:
    """Returns how badly `second` suits as the next visit after `first`, or INFINITY if their windows forbid it.

    The score is their distance, plus the lateness and a share of the waiting that their windows force. A visit must
    start by `closes`, and is late after `due`. So the first is taken to start by the sooner of the two.
    """
    cdef Time length = distance(&data.travel, first.location, second.location)
    cdef Time delay = first.service + duration(&data.travel, first.location, second.location, length)
    if first.opens + delay > second.closes:
        return INFINITY
    cdef Time waiting = second.opens - min(first.closes, first.due) - delay, late = first.opens + delay - second.due
    return length + WAIT_WEIGHT * max(waiting, 0) + max(late, 0)


cdef inline void offer_neighbour(Row* row, Index visit, double score) noexcept nogil:
    """Inserts the visit in the row, in the order of scores, if it beats the row's last entry. That entry drops out."""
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
    """Returns a mask for each `skill`, which numbers a set of skills that visits need. It has a bit for each kind of
    vehicle that has them all.

    Kinds past 64 share bits, which can only let more visits into a row.
    """
    cdef const Data* data = &instance.data
    cdef uint64_t* masks = <uint64_t*>instance.allocate(data.skill_count, sizeof(uint64_t))
    cdef Index kind, skill
    for kind in range(data.kind_count):
        for skill in range(data.skill_count):
            masks[skill] |= (<uint64_t>data.kinds[kind].able[skill]) << (kind & 63)
    return masks


cdef object spots_of(const Data* data):
    """Returns an array with a `Spot` for each visit: its two coordinates, the wider axis first, and its index.

    The visits are the stops below `first_reload`. A sphere, which has a `diameter`, is projected along the axis in
    which the visits differ least. Without coordinates, all spots are at zero.
    """
    cdef Index visit, axis, axes = 3 if data.travel.diameter else 2
    places = np.zeros((data.first_reload, axes))
    cdef double* view = <double*><size_t>places.ctypes.data
    if data.travel.coordinates != NULL:
        for visit in range(data.first_reload):
            for axis in range(axes):
                view[axes * visit + axis] = data.travel.coordinates[axes * data.visits[visit].location + axis]
    # Convert to ticks. On a sphere the coordinates are those of the unit sphere, so they need its radius too.
    places *= data.travel.scale * (data.travel.diameter / 2 or 1)
    widest = np.argsort(-np.ptp(places, axis=0), kind="stable")[:2] if data.first_reload else [0, 1]
    return np.column_stack([places[:, widest], np.arange(data.first_reload)])


cdef object along_curve(const Data* data):
    """Returns the visits in an order in which most are near the one before, as far as they have coordinates.

    That is the Z-order, whose key takes its bits in turn from the visit's ranks along the two axes.
    """
    spots = spots_of(data)
    keys = np.zeros(len(spots), np.int64)
    for axis in range(2):
        ranks = np.searchsorted(np.sort(spots[:, axis]), spots[:, axis])
        for bit in range(len(spots).bit_length()):
            keys |= (ranks >> bit & 1) << (2 * bit + axis)
    return np.argsort(keys, kind="stable")


cdef inline void weigh_neighbour(const SpatialIndex* index, Row* row, Index other) noexcept nogil:
    """Scores the visit `other` by the row's measure of nearness, and offers it to the row.

    BY_DISTANCE measures the distance, plus a share of the time between the two visits' windows. The other two measures
    are the `succession_score` of `other` as the predecessor or the successor of the row's owner. It then counts only if
    some kind of vehicle has the skills for both visits.
    """
    cdef const Data* data = index.data
    cdef const Visit* owner = &data.visits[row.owner]
    cdef const Visit* near = &data.visits[other]
    cdef Time apart_in_time
    if row.nearness == BY_DISTANCE:
        apart_in_time = max(near.opens - min(owner.closes, owner.due), owner.opens - min(near.closes, near.due), 0)
        offer_neighbour(row, other,
                        distance(&data.travel, owner.location, near.location) + index.time_weight * apart_in_time)
    elif index.kind_masks[owner.skill] & index.kind_masks[near.skill]:
        if row.nearness == AS_PREDECESSOR:
            offer_neighbour(row, other, succession_score(data, near, owner))
        else:
            offer_neighbour(row, other, succession_score(data, owner, near))


cdef void sweep_strip(const SpatialIndex* index, Row* row, const Spot* strip, Index count, const Spot* origin,
                      double apart) noexcept nogil:
    """Offers the row the visits of one strip of `count` spots, going outwards in both directions from `origin`.

    The strip lies `apart` to the side of `origin`. Most spots are too far away to beat the row's last entry, and are
    not scored. Each step uses up one of `row.looks_left`, and the sweep ends when none is left.
    """
    cdef const Spot* spot
    cdef Index left = -1, right = count, middle
    cdef double to_left, to_right, along, across, last_score
    # Bisect for the origin's place in the strip, and step over the origin itself if it is there.
    while right - left > 1:
        middle = (left + right) >> 1
        if (strip[middle].along < origin.along
                or (strip[middle].along == origin.along and strip[middle].visit < origin.visit)):
            left = middle
        else:
            right = middle
    if right < count and strip[right].visit == origin.visit:
        right += 1
    while row.looks_left:
        row.looks_left -= 1
        to_left = origin.along - strip[left].along if left >= 0 else INFINITY
        to_right = strip[right].along - origin.along if right < count else INFINITY
        along, last_score = min(to_left, to_right), row.scores[row.width - 1]
        if along * along + apart * apart >= last_score * last_score:
            return
        spot = &strip[left if to_left <= to_right else right]
        # The nearer side advances. This hot loop does that without a branch.
        left -= to_left <= to_right
        right += to_left > to_right
        across = spot.across - origin.across
        if along * along + across * across < last_score * last_score:
            weigh_neighbour(index, row, <Index>spot.visit)


cdef int prepare_index(SpatialIndex* index, Instance instance, Index max_width) except -1:
    """Builds the spatial index of the instance's visits, for rows of up to `max_width` neighbours."""
    cdef const Data* data = &instance.data
    cdef Index count = data.first_reload, rank
    cdef Index* ranks = <Index*>instance.allocate(count, sizeof(Index))
    index.data, index.kind_masks = data, kinds_by_skill(instance)
    index.time_weight = TIME_WEIGHT if data.has_shipments else 0
    index.strip_size = <Index>(8 * sqrt(count)) if count > ONE_STRIP and data.travel.coordinates else max(count, 1)
    table = spots_of(data)
    # Sort the spots across, which cuts them into strips, and then each strip along.
    table = table[np.argsort(table[:, 1], kind="stable")]
    index.sorted_across = <const double*>instance.share(table[:, 1].copy())
    table = table[np.lexsort((table[:, 2], table[:, 0], np.arange(count) // index.strip_size))]
    index.spots = <Spot*>instance.share(table.ravel())
    for rank in range(count):
        ranks[<Index>index.spots[rank].visit] = rank
    index.ranks, index.scores = ranks, <double*>instance.allocate(max_width, sizeof(double))
    return 0


cdef Neighbours new_neighbours(Instance instance, const SpatialIndex* index, Nearness nearness, Index width) except *:
    """Returns neighbour lists with room for `width` neighbours of each visit. No row has been found yet."""
    cdef Py_ssize_t count = instance.data.first_reload
    return Neighbours(index, nearness, width, <Index*>instance.allocate(count * width, sizeof(Index)),
                      <uint8_t*>instance.allocate(count, 1))


cdef void find_row(const SpatialIndex* index, Row* row) noexcept nogil:
    """Fills the row with the nearest neighbours of its owner. With coordinates, the limit MOST_SEEN may make it miss
    some.
    """
    cdef Index count = index.data.first_reload, rank = index.ranks[row.owner], k, strip, side, step
    cdef const Spot* origin = &index.spots[rank]
    cdef double apart
    for k in range(row.width):
        row.visits[k] = row.owner
        row.scores[k] = INFINITY
    for side in range(2):  # The visit's own strip and those above come first, and then those below.
        step = -index.strip_size if side else index.strip_size
        strip = rank // index.strip_size * index.strip_size + min(step, 0)
        row.looks_left = MOST_SEEN if index.data.travel.coordinates else count
        while 0 <= strip < count and row.looks_left:
            k = min(index.strip_size, count - strip)
            apart = max(index.sorted_across[strip] - origin.across, origin.across - index.sorted_across[strip + k - 1],
                        0)
            if apart >= row.scores[row.width - 1]:
                break
            sweep_strip(index, row, index.spots + strip, k, origin, apart)
            strip += step


cdef inline const Index* neighbours_of(Neighbours* lists, Index visit) noexcept nogil:
    """Returns the visit's `lists.width` neighbours, nearest first, and finds them on the first call.

    If it has fewer, the visit itself fills the rest of the row.
    """
    cdef Index* visits = lists.rows + <Py_ssize_t>visit * lists.width
    cdef Row row
    if not lists.has_row[visit]:
        row = Row(visits=visits, scores=lists.index.scores, width=lists.width, owner=visit, nearness=lists.nearness,
                  looks_left=0)
        find_row(lists.index, &row)
        lists.has_row[visit] = True
    return visits


cdef tuple export_neighbour_rows(const Neighbours* lists):
    """Returns the bytes of `lists.rows` and of `lists.has_row`, for `import_neighbour_rows` in another search."""
    cdef Py_ssize_t count = lists.index.data.first_reload if lists.width else 0
    return (<char*>lists.rows)[:count * lists.width * sizeof(Index)], (<char*>lists.has_row)[:count]


cdef void import_neighbour_rows(Neighbours* lists, bytes rows, bytes found) noexcept:
    """Overwrites the lists with what `export_neighbour_rows` returned in another search of the same problem."""
    if lists.width:
        memcpy(lists.rows, <char*>rows, len(rows))
        memcpy(lists.has_row, <char*>found, len(found))
