# The search's random numbers come from Vigna's SplitMix64, so a seed gives the same numbers on every platform.

from libc.stdint cimport int32_t, uint64_t

ctypedef uint64_t Random  # This is the generator's whole state. It starts as the seed.


cdef inline uint64_t next_bits(Random* state) noexcept nogil:
    """Advances the generator, and returns 64 random bits."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int32_t below(Random* state, int32_t count) noexcept nogil:
    """Returns a random integer from 0 to `count` - 1."""
    return ((next_bits(state) >> 32) * <uint64_t>count) >> 32


cdef inline double uniform(Random* state) noexcept nogil:
    """Returns a random number in [0, 1), which is made of 53 random bits."""
    return (next_bits(state) >> 11) * (1.0 / 9007199254740992.0)
