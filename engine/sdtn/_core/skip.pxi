"""Cycles through curves. Such a cycle is negative only at some times, and propagation would creep round it.

Without rounding, a lap is linear in the time up to the next bend of any of its curves. Rounding up only adds to it, so
no schedule lies where that line still gains, and the cycle's point skips those times. Each double errs on the safe
side.
"""

from libc.math cimport INFINITY

from sdtn._core.curves cimport Piece
from sdtn._core.graph cimport Arc, Arcs, piece_across
from sdtn._core.side cimport Label, Side, Witness, flip_mark
from sdtn._core.types cimport NONE, Index, Time, horizon

cdef double DRIFT = 2.0 ** -50  # more than a few operations on doubles can err by, relative to their result

cdef enum:
    MOST_LAPS = 64  # in a row, before the domains and the watch get their turn


cdef void reverse_raisers(Label* labels, Index start) noexcept nogil:
    """Of a cycle, so that each leads to the point that it raised."""
    cdef Index point = start, raiser = labels[start].raiser
    while True:
        labels[raiser].raiser, point, raiser = point, raiser, labels[raiser].raiser
        if point == start:
            return


cdef Piece tightest_piece(Side* side, Index source, Time time) noexcept nogil:
    """Of the arcs to the next point of the cycle. That arc becomes a support."""
    cdef const Arcs* arcs = &side.graph.arcs[side.direction][source]
    cdef Piece piece, best = Piece(-8 * (horizon() - 1), 0, 0, 0, True)
    cdef Index k, slot = NONE
    for k in range(arcs.count):
        if arcs.items[k].target == side.labels[source].raiser:
            piece = piece_across(side.graph, side.direction, &arcs.items[k], time)
            if piece.time > best.time:
                best, slot = piece, arcs.items[k].slot
    if side.marking and not side.marks[slot]:
        flip_mark(side, slot)
    return best


cdef Time after_lap(Side* side, Index start, Time first) noexcept nogil:
    """The next time that the cycle may allow its point. From `first` plus d, a lap reaches each point no sooner than
    `time + offset + slope * d`, for d up to `reach`.
    """
    cdef Index point = start
    cdef Time time = first
    cdef double offset = 0, slope = 1, reach = INFINITY
    cdef Piece piece
    while True:
        piece = tightest_piece(side, point, time)
        if piece.room < 2 * horizon() and slope > 0:
            reach = min(reach, (piece.room - offset) / slope)
        time, offset, slope = piece.time, offset * piece.slope, slope * piece.slope
        if not piece.is_exact:
            offset, slope = (offset - piece.rounding) * (1 + DRIFT), slope * (1 - DRIFT)
        point = side.labels[point].raiser
        if point == start or time > horizon():
            break
    if time > horizon() or time <= first or not time - first + offset > 0:
        return time
    if slope < 1:
        reach = min(reach, (time - first + offset) / (1 - slope))
    return max(time, first + <Time>min(reach * (1 - DRIFT), 4.0 * horizon()))


cdef bint skip_ahead(Side* side, Index start) noexcept nogil:
    """Along the cycle of raisers through this point, which it dissolves. False if the point has no time left."""
    cdef Label* labels = side.labels
    cdef Time time = labels[start].time, later
    cdef Index point = start, _
    reverse_raisers(labels, start)
    for _ in range(MOST_LAPS):
        later = after_lap(side, start, time)
        if later <= time:
            break
        time, side.counters.scans = later, side.counters.scans + 1
        if time > labels[start].end:
            break
    while labels[point].raiser != NONE:
        labels[point].raiser, point = NONE, labels[point].raiser
    if time == labels[start].time:
        return True
    if not enter_domain(side, start, time):
        side.now.witness = Witness(start, NONE, start)
        return False
    list_point(side, start)
    return True
