# This file evaluates *curves*, which are delays that depend on the time, in whole ticks. `Curve` is in types.pxd.
#
# A curve *of delays* lists the delay for leaving at each of its times. A curve *of speeds* has a length to drive, and
# lists the speed in each *zone*, which lasts from one of its times to the next. A curve without times is a fixed delay.
# The first value also holds before the first time, and the last value holds for ever. The arrival is linear in the
# departure between *bends*, and is rounded up to a whole tick.
#
# Leaving later never means arriving sooner. So the latest departure for a given arrival is such a curve too, in negated
# time, and the side of the network that computes latest times needs nothing else.

from libc.stdint cimport int64_t

from sdtn._core.types cimport EARLIEST, NONE, OK, OUT_OF_RANGE, REVERSED, Curve, Time, horizon, in_range
from sdtn._platform cimport quotient, scaled

cdef enum:
    FEW_BENDS = 32  # `implies` scans a curve for its least or greatest delay only if it has at most this many times.

# A `Piece` describes the straight part of a curve from a given time of its source on. The source is the departure and
# the target is the arrival. For latest times it is the other way round, and the source moves earlier.
cdef struct Piece:
    Time time  # The curve requires this time of its target.
    Time room  # The source can move by this many ticks until the next bend.
    double slope  # `time` moves by this many ticks for each tick of the source.
    double rounding  # `time` was rounded by this fraction of a tick.
    bint is_exact  # The slope is 0 or 1, so all ticks of the piece are rounded alike.


cdef inline Time endless() noexcept nogil:
    """Returns the `room` of a piece with no bend ahead, which is more than any two times can differ by."""
    return 4 * horizon()


cdef inline Piece shifted(Time time, Time room) noexcept nogil:
    """Returns a piece with slope 1 and no rounding, as a fixed delay has."""
    return Piece(time=time, room=room, slope=1, rounding=0, is_exact=True)


cdef inline Piece sloped(Time time, Time room, int64_t rise, int64_t run, int64_t remainder) noexcept nogil:
    """Returns a piece with the slope `rise / run`, whose time was rounded by `remainder / run` of a tick."""
    return Piece(time, room, <double>rise / run, <double>remainder / run, rise == run or rise == 0)


cdef inline Py_ssize_t last_index_until(const Curve* curve, Time time, bint by_arrival) noexcept nogil:
    """Returns the index of the curve's last time that is no later than `time`, or 0 if all are later. With
    `by_arrival`, it compares the arrivals for leaving at those times instead, which needs a curve of delays.
    """
    cdef Py_ssize_t k = 0, count = curve.count, half
    while count > 1:
        half = count >> 1
        # Multiplying by the comparison keeps this binary search free of branches.
        k += half * (curve.times[k + half] + (curve.values[k + half] if by_arrival else 0) <= time)
        count -= half
    return k


cdef inline Piece arrival_piece(const Curve* curve, Time time) noexcept nogil:
    """Returns the piece of a curve of delays for leaving at this time. The piece's `time` is the arrival. The curve's
    `before` and `after` are left out.
    """
    cdef Py_ssize_t k = last_index_until(curve, time, False)
    if time < curve.times[0] or k + 1 == curve.count:
        return shifted(time + curve.values[k], curve.times[0] - time if time < curve.times[0] else endless())
    cdef int64_t run = curve.times[k + 1] - curve.times[k], rise = run + curve.values[k + 1] - curve.values[k]
    cdef int64_t remainder = 0, gain = time - curve.times[k]
    if rise != run:
        gain = scaled(gain, rise, run, &remainder)
    return sloped(curve.times[k] + curve.values[k] + gain + (remainder > 0), curve.times[k + 1] - time, rise, run,
                  run - remainder if remainder else 0)


cdef inline Piece departure_piece(const Curve* curve, Time time) noexcept nogil:
    """Returns the piece of a curve of delays for arriving by this time. The piece's `time` is the latest departure, not
    negated, and its `room` extends towards earlier arrivals. The curve's `before` and `after` are left out.
    """
    cdef Py_ssize_t k = last_index_until(curve, time, True)
    cdef Time room = time - curve.times[k] - curve.values[k]
    if room < 0 or k + 1 == curve.count:
        return shifted(time - curve.values[k], endless() if room < 0 else room)
    cdef int64_t rise = curve.times[k + 1] - curve.times[k], run = rise + curve.values[k + 1] - curve.values[k]
    cdef int64_t remainder = 0, gain = room if rise == run else scaled(room, rise, run, &remainder)
    return sloped(curve.times[k] + gain, room, rise, run, remainder)


cdef inline Time drive(const Curve* curve, Time time, int sign, Py_ssize_t* zones, int64_t* spare) noexcept nogil:
    """Drives the length of a curve of speeds, and returns the time at the other end of the drive.

    With `sign` 1, `time` is the departure and the result is the arrival. With -1, `time` is the arrival and the result
    is the latest departure. It writes the zone at `time` to `zones[0]`, the zone at the other end to `zones[1]`, and to
    `spare` the length that the last tick could cover beyond what is needed. The curve's `before` and `after` are left
    out.
    """
    # A drive backwards from the very start of a zone begins in the zone before it.
    cdef Py_ssize_t k = last_index_until(curve, time - (sign < 0), False)
    cdef Py_ssize_t last_zone = curve.count - 1 if sign > 0 else 0
    cdef int64_t length_left = curve.length, span, ticks
    zones[0] = k
    while k != last_zone:
        span = sign * (curve.times[k + (sign > 0)] - time)
        # The first test keeps the product in the second from overflowing.
        if <double>span * curve.values[k] > 2.0 * horizon() or span * curve.values[k] >= length_left:
            break
        length_left, time, k = length_left - span * curve.values[k], time + sign * span, k + sign
    ticks = quotient(length_left + curve.values[k] - 1, curve.values[k])
    zones[1], spare[0] = k, ticks * curve.values[k] - length_left
    return time + sign * ticks


cdef inline Time drive_end(const Curve* curve, Time time, int sign) noexcept nogil:
    """Returns the arrival (`sign` 1) or the latest departure (-1) on a curve of speeds, as `drive` does."""
    cdef Py_ssize_t zones[2]
    cdef int64_t spare
    return drive(curve, time, sign, zones, &spare)


cdef inline Piece speed_piece(const Curve* curve, Time time, int sign) noexcept nogil:
    """Returns the piece of a curve of speeds for leaving at this time (`sign` 1) or arriving by it (-1). The piece ends
    where either end of the drive passes into another zone. The piece's `time` is the time at the other end of the
    drive, as `drive` returns it.
    """
    cdef Py_ssize_t zones[2]
    cdef int64_t spare
    cdef Time end = drive(curve, time, sign, zones, &spare), room = endless()
    cdef Py_ssize_t last_zone = curve.count - 1 if sign > 0 else 0
    if zones[0] != last_zone:
        room = sign * (curve.times[zones[0] + (sign > 0)] - time)
    if zones[1] != last_zone:
        room = min(room, sign * (drive_end(curve, curve.times[zones[1] + (sign > 0)], -sign) - time))
    return sloped(end, room, curve.values[zones[0]], curve.values[zones[1]], spare)


cdef inline Time arrival(const Curve* curve, Time time) noexcept nogil:
    """Returns the arrival for leaving at this time, including the curve's fixed delays `before` and `after`."""
    time += curve.before
    if curve.count:
        time = arrival_piece(curve, time).time if curve.length == NONE else drive_end(curve, time, 1)
    return time + curve.after


cdef inline Time departure(const Curve* curve, Time time) noexcept nogil:
    """Returns the latest departure whose `arrival` is no later than this time."""
    time -= curve.after
    if curve.count:
        time = departure_piece(curve, time).time if curve.length == NONE else drive_end(curve, time, -1)
    return time - curve.before


cdef inline Piece piece_of(const Curve* curve, int side, Time time) noexcept nogil:
    """Returns the curve's piece at this time, including its fixed delays. The curve must have times. On the latest
    side, `time` is a negated arrival, and the piece's `time` is the negated latest departure.
    """
    cdef Piece piece
    if side == EARLIEST:
        time += curve.before
        piece = arrival_piece(curve, time) if curve.length == NONE else speed_piece(curve, time, 1)
        piece.time += curve.after
    else:
        time = -time - curve.after
        piece = departure_piece(curve, time) if curve.length == NONE else speed_piece(curve, time, -1)
        piece.time = curve.before - piece.time
    return piece


cdef inline Time extreme_delay(const Curve* curve, bint is_least) noexcept nogil:
    """Returns the curve's least delay if `is_least`, and otherwise its greatest. For a curve of speeds the result is
    only a bound, since it assumes the best or the worst speed for the whole drive.
    """
    cdef bint wants_least_value = (curve.length == NONE) == is_least  # The least delay needs the greatest speed.
    cdef int64_t best = curve.values[0] if curve.count else 0, value
    for value in curve.values[:curve.count]:
        best = min(best, value) if wants_least_value else max(best, value)
    if curve.count and curve.length != NONE:
        best = quotient(curve.length + best - 1, best)
    return curve.before + best + curve.after


cdef inline Time least_delay(const Curve* curve) noexcept nogil:
    """Returns a lower bound on the curve's delay at all times, which is exact unless it is a curve of speeds."""
    return extreme_delay(curve, True)


cdef inline bint has_speeds_of(const Curve* curve, const Curve* other) noexcept nogil:
    """Returns whether `curve` is a curve of speeds with the same times and values as `other`."""
    cdef bint is_alike = curve.length != NONE and curve.count == other.count
    cdef Py_ssize_t k
    if is_alike and (curve.values != other.values or curve.times != other.times):
        for k in range(curve.count):
            is_alike &= (curve.values[k] == other.values[k]) & (curve.times[k] == other.times[k])
    return is_alike


cdef inline bint drives_further(const Curve* first, const Curve* second, const Curve* gap) noexcept nogil:
    """Returns whether `first` and then `second` drive at least the length of `gap`, at the same speeds as `gap`, with
    no shorter fixed delays at either end and no negative one in between. One of the two may be a fixed delay.
    """
    cdef Time between = first.after + second.before, lead = first.before, tail = second.after
    if first.count == 0:
        lead, between, first = lead + between, 0, NULL
    elif second.count == 0:
        tail, between, second = tail + between, 0, NULL
    return (lead >= gap.before and between >= 0 and tail >= gap.after and gap.length != NONE
            and (0 if first == NULL else first.length) + (0 if second == NULL else second.length) >= gap.length
            and (first == NULL or has_speeds_of(first, gap)) and (second == NULL or has_speeds_of(second, gap)))


cdef inline bint implies(const Curve* first, const Curve* second, const Curve* gap) noexcept nogil:
    """Returns True if taking `first` and then `second` never arrives sooner than taking `gap`. It uses only two quick
    tests, so False may also mean that it can't tell.
    """
    if gap.count and drives_further(first, second, gap):
        return True
    # The second test is that the two least delays add up to at least the greatest delay of `gap`.
    return (max(first.count, second.count, gap.count) <= FEW_BENDS
            and least_delay(first) + least_delay(second) >= extreme_delay(gap, False))


cdef inline int check_numbers(const Curve* curve) noexcept nogil:
    """Returns OK if the curve's fixed delays, count and length are in range, and otherwise OUT_OF_RANGE. It doesn't
    read the curve's arrays.
    """
    if not (in_range(curve.before) and in_range(curve.after) and in_range(curve.before + curve.after)):
        return OUT_OF_RANGE
    return OK if curve.count >= 0 and NONE <= curve.length <= horizon() else OUT_OF_RANGE


cdef inline int check_curve(const Curve* curve) noexcept nogil:
    """Returns OK if the whole curve is valid. Returns OUT_OF_RANGE for a number out of range or a speed that is not
    positive, and REVERSED if its times don't ascend or leaving later would arrive sooner.
    """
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
