# This file implements signed integers of 128 bits, since not every compiler has such a type. They hold costs, which are
# sums of rates times ticks and can overflow 64 bits.

from libc.stdint cimport int64_t, uint64_t

cdef struct Wide:  # A `Wide` stands for the number `high * 2**64 + low`.
    uint64_t low
    int64_t high


cdef inline Wide wide_sum(Wide a, Wide b) noexcept nogil:
    cdef uint64_t low = a.low + b.low
    return Wide(low, a.high + b.high + (low < a.low))


cdef inline Wide wide_difference(Wide a, Wide b) noexcept nogil:
    return Wide(a.low - b.low, a.high - b.high - (a.low < b.low))


cdef inline bint is_less(Wide a, Wide b) noexcept nogil:
    return a.high < b.high or (a.high == b.high and a.low < b.low)


cdef inline bint is_narrow(Wide a) noexcept nogil:
    """Returns whether the number fits in a signed integer of 64 bits, so that casting `low` gives its value."""
    return a.high == -<int64_t>(a.low >> 63)


cdef inline Wide wide_product(uint64_t a, uint64_t b) noexcept nogil:
    """Returns the exact product of two factors, each of which must be below 2**63."""
    if (a | b) >> 32 == 0:
        return Wide(a * b, 0)
    cdef uint64_t a_low = a & 0xFFFFFFFFU, b_low = b & 0xFFFFFFFFU, middle = (a >> 32) * b_low + a_low * (b >> 32)
    return wide_sum(Wide(a_low * b_low, (a >> 32) * (b >> 32)), Wide(middle << 32, middle >> 32))


cdef inline Wide widened(int64_t a) noexcept nogil:
    return Wide(<uint64_t>a, -(a < 0))


cdef inline double rounded(Wide a) noexcept nogil:
    """Returns the number as a double."""
    return <int64_t>a.low if is_narrow(a) else a.high * 18446744073709551616.0 + a.low
