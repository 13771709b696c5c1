"""These functions let propagation skip ahead on a cycle through curves, which are delays that depend on the time.

Such a cycle is negative only at some times, and plain propagation would go round it again and again in small steps. A
lap is one trip round the cycle, and a point's raiser is the point whose arc set its time. A piece (see curves.pxd) is
the straight part of an arc's arrival function up to its next bend, which is `room` ticks ahead.

Without rounding, the end of a lap is linear in its start, up to the next bend of any of its curves. Rounding up only
adds to it. So no schedule lies where that line still ends later than it starts, and the cycle's point skips those
times. All floating-point results are rounded towards skipping less.
"""

from libc.math cimport INFINITY

from sdtn._core.curves cimport Piece
from sdtn._core.graph cimport Arc, Arcs, piece_across
from sdtn._core.side cimport Label, Side, Witness, flip_mark
from sdtn._core.types cimport NONE, Index, Time, horizon

cdef enum:
    MOST_LAPS = 64  # After this many laps in a row, propagation resumes, so that it checks the domains and the watch.


cdef inline double float_margin() noexcept nogil:
    """Returns a safety margin that exceeds the relative error of a few operations on doubles."""
    return 2.0 ** -50


cdef void reverse_raisers(Label* labels, Index start) noexcept nogil:
    """Reverses the cycle of raisers through `start`, so that each point's `raiser` is the point that it raised."""
    cdef Index point = start, raiser = labels[start].raiser
    while True:
        labels[raiser].raiser, point, raiser = point, raiser, labels[raiser].raiser
        if point == start:
            return


cdef Piece tightest_piece(Side* side, Index source, Time time) noexcept nogil:
    """Returns the straight piece, at `time`, of the arc that most delays the cycle's next point after `source`.

    The cycle's raisers must have been reversed. If the propagation keeps marks, that arc is marked as a support (see
    side.pxd).
    """
    cdef const Arcs* arcs = &side.graph.arcs[side.direction][source]
    # The first `best` has an earlier time than any arc can require.
    cdef Piece piece, best = Piece(time=-8 * (horizon() - 1), room=0, slope=0, rounding=0, is_exact=True)
    cdef Index k, best_slot = NONE
    for k in range(arcs.count):
        if arcs.items[k].target == side.labels[source].raiser:
            piece = piece_across(side.graph, side.direction, &arcs.items[k], time)
            if piece.time > best.time:
                best, best_slot = piece, arcs.items[k].slot
    if side.marking and not side.marks[best_slot]:
        flip_mark(side, best_slot)
    return best


cdef Time time_after_lap(Side* side, Index start, Time start_time) noexcept nogil:
    """Returns the next time from `start_time` on that the cycle may allow the point `start`.

    If a lap from `start_time` does not raise the point, the result is no later than `start_time`. The cycle's raisers
    must have been reversed.
    """
    cdef Index point = start
    cdef Time time = start_time
    cdef double offset = 0, slope = 1, reach = INFINITY
    cdef Piece piece
    # A lap that starts at `start_time + d` reaches `point` no sooner than `time + offset + slope * d`, for any d up to
    # `reach`.
    while True:
        piece = tightest_piece(side, point, time)
        if piece.room < 2 * horizon() and slope > 0:  # A larger `room` means that no bend is within reach.
            reach = min(reach, (piece.room - offset) / slope)
        time, offset, slope = piece.time, offset * piece.slope, slope * piece.slope
        if not piece.is_exact:
            offset, slope = (offset - piece.rounding) * (1 + float_margin()), slope * (1 - float_margin())
        point = side.labels[point].raiser
        if point == start or time > horizon():
            break
    # Nothing beyond the lap itself is skipped unless the lap still gains time once its rounding is taken off.
    if time > horizon() or time <= start_time or not time - start_time + offset > 0:
        return time
    if slope < 1:  # The gain of a lap then shrinks as d grows, and the skip must end where it reaches zero.
        reach = min(reach, (time - start_time + offset) / (1 - slope))
    return max(time, start_time + <Time>min(reach * (1 - float_margin()), 4.0 * horizon()))


cdef bint skip_ahead(Side* side, Index start) noexcept nogil:
    """Raises `start` past times that the cycle of raisers through it rules out, and clears the raisers of that cycle.

    If the point moves, it is put on the agenda. Returns False, and sets the side's witness, if it has no allowed time
    left.
    """
    cdef Label* labels = side.labels
    cdef Time time = labels[start].time, next_time
    cdef Index point = start, _
    reverse_raisers(labels, start)
    for _ in range(MOST_LAPS):
        next_time = time_after_lap(side, start, time)
        if next_time <= time:
            break
        time, side.counters.scans = next_time, side.counters.scans + 1
        if time > labels[start].end:
            break
    while labels[point].raiser != NONE:
        labels[point].raiser, point = NONE, labels[point].raiser
    if time == labels[start].time:
        return True
    if not enter_domain(side, start, time):
        side.now.witness = Witness(point=start, slot=NONE, blocked=start)
        return False
    list_point(side, start)
    return True
