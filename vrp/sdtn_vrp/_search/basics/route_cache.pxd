# The storage of route_cache.pxi.

from libc.stdint cimport uint64_t

from sdtn.native cimport Index

cdef struct CacheSlot:
    uint64_t hash
    double value
    Index first  # The key begins here among the cache's numbers.
    Index length  # An empty slot has a key of length 0.

cdef struct RouteCache:
    CacheSlot* slots
    Index* numbers  # The keys lie here one after another.
    Index used
    Index capacity
