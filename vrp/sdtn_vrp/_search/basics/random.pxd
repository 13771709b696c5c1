# Vigna's SplitMix64: the same numbers for a seed on every platform.

from libc.stdint cimport int32_t, uint64_t

ctypedef uint64_t Random


cdef inline uint64_t next_bits(Random* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int32_t below(Random* state, int32_t count) noexcept nogil:
    return ((next_bits(state) >> 32) * <uint64_t>count) >> 32


cdef inline double uniform(Random* state) noexcept nogil:
    """In [0, 1)."""
    return (next_bits(state) >> 11) * (1.0 / 9007199254740992.0)
