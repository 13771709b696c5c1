# Delays that depend on the time, in whole numbers. A curve is straight between its bends, and its arrival is rounded
# up.
#
# Leaving later never means arriving sooner. So the latest departure for a given arrival is such a curve too, in negated
# time, and the latest side needs nothing else.

from libc.stdint cimport int64_t

from sdtn._core.types cimport EARLIEST, NONE, OK, OUT_OF_RANGE, REVERSED, Curve, Time, horizon, in_range
from sdtn._platform cimport quotient, scaled

cdef enum:
    FEW_BENDS = 32  # a curve with more is not searched for its bounds at each insertion

cdef struct Piece:  # the straight part of a curve that begins at some time
    Time time  # that this time asks of the arc's target
    Time room  # ticks until the next bend
    double slope
    double rounding  # by which `time` was rounded up
    bint is_exact  # the slope is 0 or 1, so all its ticks are rounded alike


cdef inline Time endless() noexcept nogil:
    return 4 * horizon()


cdef inline Piece shifted(Time time, Time room) noexcept nogil:
    return Piece(time, room, 1, 0, True)


cdef inline Piece sloped(Time time, Time room, int64_t rise, int64_t run, int64_t remainder) noexcept nogil:
    return Piece(time, room, <double>rise / run, <double>remainder / run, rise == run or rise == 0)


cdef inline Py_ssize_t last_until(const Curve* curve, Time time, bint by_arrival) noexcept nogil:
    """The last of its times, or of the arrivals from those, that is not later. 0 if all are."""
    cdef Py_ssize_t k = 0, count = curve.count, half
    while count > 1:
        half = count >> 1
        k += half * (curve.times[k + half] + (curve.values[k + half] if by_arrival else 0) <= time)
        count -= half
    return k


cdef inline Piece along_delays(const Curve* curve, Time time) noexcept nogil:
    cdef Py_ssize_t k = last_until(curve, time, False)
    if time < curve.times[0] or k + 1 == curve.count:
        return shifted(time + curve.values[k], curve.times[0] - time if time < curve.times[0] else endless())
    cdef int64_t run = curve.times[k + 1] - curve.times[k], rise = run + curve.values[k + 1] - curve.values[k]
    cdef int64_t left = 0, gain = time - curve.times[k]
    if rise != run:
        gain = scaled(gain, rise, run, &left)
    return sloped(curve.times[k] + curve.values[k] + gain + (left > 0), curve.times[k + 1] - time, rise, run,
                  run - left if left else 0)


cdef inline Piece against_delays(const Curve* curve, Time time) noexcept nogil:
    """From an arrival. The piece has the departure as it is, and leads to earlier times."""
    cdef Py_ssize_t k = last_until(curve, time, True)
    cdef Time room = time - curve.times[k] - curve.values[k]
    if room < 0 or k + 1 == curve.count:
        return shifted(time - curve.values[k], endless() if room < 0 else room)
    cdef int64_t rise = curve.times[k + 1] - curve.times[k], run = rise + curve.values[k + 1] - curve.values[k]
    cdef int64_t left = 0, gain = room if rise == run else scaled(room, rise, run, &left)
    return sloped(curve.times[k] + gain, room, rise, run, left)


cdef inline Time drive(const Curve* curve, Time time, int sign, Py_ssize_t* zones, int64_t* spare) noexcept nogil:
    """Its length, from this time on (1) or back (-1). Writes the first and the last zone of speed, and the length that
    the last tick has to spare.
    """
    cdef Py_ssize_t k = last_until(curve, time - (sign < 0), False), last = curve.count - 1 if sign > 0 else 0
    cdef int64_t left = curve.length, span, ticks
    zones[0] = k
    while k != last:
        span = sign * (curve.times[k + (sign > 0)] - time)
        if <double>span * curve.values[k] > 2.0 * horizon() or span * curve.values[k] >= left:
            break
        left, time, k = left - span * curve.values[k], time + sign * span, k + sign
    ticks = quotient(left + curve.values[k] - 1, curve.values[k])
    zones[1], spare[0] = k, ticks * curve.values[k] - left
    return time + sign * ticks


cdef inline Time driven(const Curve* curve, Time time, int sign) noexcept nogil:
    cdef Py_ssize_t zones[2]
    cdef int64_t spare
    return drive(curve, time, sign, zones, &spare)


cdef inline Piece by_speeds(const Curve* curve, Time time, int sign) noexcept nogil:
    """It bends where either end of the drive passes into another zone."""
    cdef Py_ssize_t zones[2]
    cdef int64_t spare
    cdef Time end = drive(curve, time, sign, zones, &spare), room = endless()
    cdef Py_ssize_t last = curve.count - 1 if sign > 0 else 0
    if zones[0] != last:
        room = sign * (curve.times[zones[0] + (sign > 0)] - time)
    if zones[1] != last:
        room = min(room, sign * (driven(curve, curve.times[zones[1] + (sign > 0)], -sign) - time))
    return sloped(end, room, curve.values[zones[0]], curve.values[zones[1]], spare)


cdef inline Time arrival(const Curve* curve, Time time) noexcept nogil:
    time += curve.before
    if curve.count:
        time = along_delays(curve, time).time if curve.length == NONE else driven(curve, time, 1)
    return time + curve.after


cdef inline Time departure(const Curve* curve, Time time) noexcept nogil:
    """The latest whose arrival is no later than this."""
    time -= curve.after
    if curve.count:
        time = against_delays(curve, time).time if curve.length == NONE else driven(curve, time, -1)
    return time - curve.before


cdef inline Piece piece_of(const Curve* curve, int side, Time time) noexcept nogil:
    """Of a curve that has times, as this side sees it."""
    cdef Piece piece
    if side == EARLIEST:
        time += curve.before
        piece = along_delays(curve, time) if curve.length == NONE else by_speeds(curve, time, 1)
        piece.time += curve.after
    else:
        time = -time - curve.after
        piece = against_delays(curve, time) if curve.length == NONE else by_speeds(curve, time, -1)
        piece.time = curve.before - piece.time
    return piece


cdef inline Time extreme_delay(const Curve* curve, bint is_least) noexcept nogil:
    """With speeds it is a bound, as if one held all day."""
    cdef int64_t best = curve.values[0] if curve.count else 0, value
    for value in curve.values[:curve.count]:
        best = min(best, value) if (curve.length == NONE) == is_least else max(best, value)
    if curve.count and curve.length != NONE:
        best = quotient(curve.length + best - 1, best)
    return curve.before + best + curve.after


cdef inline Time least_delay(const Curve* curve) noexcept nogil:
    return extreme_delay(curve, True)


cdef inline bint has_speeds_of(const Curve* curve, const Curve* other) noexcept nogil:
    cdef bint is_alike = curve.length != NONE and curve.count == other.count
    cdef Py_ssize_t k
    for k in range(curve.count if is_alike and (curve.values != other.values or curve.times != other.times) else 0):
        is_alike &= (curve.values[k] == other.values[k]) & (curve.times[k] == other.times[k])
    return is_alike


cdef inline bint drives_further(const Curve* first, const Curve* second, const Curve* gap) noexcept nogil:
    """At the gap's own speeds, and with no shorter stops. One of the two may be a fixed delay."""
    cdef Time between = first.after + second.before, lead = first.before, tail = second.after
    if first.count == 0:
        lead, between, first = lead + between, 0, NULL
    elif second.count == 0:
        tail, between, second = tail + between, 0, NULL
    return (lead >= gap.before and between >= 0 and tail >= gap.after and gap.length != NONE
            and (0 if first == NULL else first.length) + (0 if second == NULL else second.length) >= gap.length
            and (first == NULL or has_speeds_of(first, gap)) and (second == NULL or has_speeds_of(second, gap)))


cdef inline bint implies(const Curve* first, const Curve* second, const Curve* gap) noexcept nogil:
    """Whether the two in a row never arrive sooner than the gap. False if that is not plain to see."""
    if gap.count and drives_further(first, second, gap):
        return True
    return (max(first.count, second.count, gap.count) <= FEW_BENDS
            and least_delay(first) + least_delay(second) >= extreme_delay(gap, False))


cdef inline int check_numbers(const Curve* curve) noexcept nogil:
    """All but its arrays."""
    if not (in_range(curve.before) and in_range(curve.after) and in_range(curve.before + curve.after)):
        return OUT_OF_RANGE
    return OK if curve.count >= 0 and NONE <= curve.length <= horizon() else OUT_OF_RANGE


cdef inline int check_curve(const Curve* curve) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(curve.count):
        if not (in_range(curve.times[k]) and in_range(curve.values[k])) or (
            curve.length != NONE and curve.values[k] <= 0
        ):
            return OUT_OF_RANGE
        if k and (curve.times[k] <= curve.times[k - 1] or (
            curve.length == NONE and curve.times[k] + curve.values[k] < curve.times[k - 1] + curve.values[k - 1]
        )):
            return REVERSED
    return check_numbers(curve)
