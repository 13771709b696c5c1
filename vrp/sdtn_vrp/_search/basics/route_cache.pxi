"""This cache keeps one number for each route, since a search builds the same routes again and again.

A key is an array of numbers that says everything that the value depends on, such as a vehicle and then its stops. It
must not be empty, and its numbers must fit in an `Index`. The hash of a key only chooses its slot. A hit compares the
whole key, so two routes never share a value.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.route_cache cimport CacheSlot, RouteCache

cdef enum:
    CACHE_SLOT_BITS = 16  # So many bits of a hash choose the slot.
    CACHED_NUMBERS = 1 << 20  # A cache has room for keys of this total length, and for its longest key besides.


cdef RouteCache* new_route_cache(Memory memory, Py_ssize_t longest_key) except NULL:
    """Returns an empty cache for keys of at most `longest_key` numbers. It lives as long as `memory`."""
    cdef RouteCache* cache = <RouteCache*>memory.allocate(1, sizeof(RouteCache))
    cache.slots = <CacheSlot*>memory.allocate(1 << CACHE_SLOT_BITS, sizeof(CacheSlot))
    cache.capacity = CACHED_NUMBERS + longest_key
    cache.numbers = <Index*>memory.scratch(cache.capacity, sizeof(Index))
    return cache


cdef inline uint64_t hash_of_key(const int64_t* key, Index length) noexcept nogil:
    cdef uint64_t bits = length
    cdef Index k
    for k in range(length):
        bits = (bits ^ (bits >> 29) ^ <uint64_t>key[k]) * 0xBF58476D1CE4E5B9ULL
    return bits


cdef inline const double* find_cached(const RouteCache* cache, const int64_t* key, Index length) noexcept nogil:
    """Returns a pointer to the value under this key, which is valid until the next `store_cached`, or NULL."""
    cdef uint64_t bits = hash_of_key(key, length)
    cdef const CacheSlot* slot = &cache.slots[bits >> (64 - CACHE_SLOT_BITS)]
    cdef Index k
    if slot.hash != bits or slot.length != length:
        return NULL
    for k in range(length):
        if cache.numbers[slot.first + k] != key[k]:
            return NULL
    return &slot.value


cdef void store_cached(RouteCache* cache, const int64_t* key, Index length, double value) noexcept nogil:
    """Stores a value in place of whatever shares its slot. A cache that has no room for the key is emptied first."""
    cdef uint64_t bits = hash_of_key(key, length)
    cdef Index k
    if cache.used + length > cache.capacity:
        memset(cache.slots, 0, sizeof(CacheSlot) << CACHE_SLOT_BITS)
        cache.used = 0
    cache.slots[bits >> (64 - CACHE_SLOT_BITS)] = CacheSlot(bits, value, cache.used, length)
    for k in range(length):
        cache.numbers[cache.used + k] = key[k]
    cache.used += length
