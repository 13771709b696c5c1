# These structs store the cache of route_cache.pxi, which maps a key (an array of integers) to one number.

from libc.stdint cimport uint64_t

from sdtn.native cimport Index

# A `CacheSlot` holds one cached value, and says where its key is stored.
cdef struct CacheSlot:
    uint64_t hash  # This is the hash of the key.
    double value
    Index first  # The key begins at this index of the cache's `numbers`.
    Index length  # This is the length of the key. It is 0 in an empty slot.

# A `RouteCache` is a hash table in which a new entry replaces any other that has the same slot.
cdef struct RouteCache:
    CacheSlot* slots  # The top bits of a key's hash are the index of its slot.
    Index* numbers  # The keys lie here one after another.
    Index used  # So many entries of `numbers` are filled.
    Index capacity  # This is the length of `numbers`.
