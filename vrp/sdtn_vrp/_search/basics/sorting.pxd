# These functions sort indices by a key, in ascending order.

from libc.stdlib cimport qsort

from sdtn.native cimport Index

# A `Keyed` holds an index together with the key by which it is sorted.
cdef struct Keyed:
    double key
    Index index  # This is the number of whatever is being sorted, such as a group, a visit or a route.


cdef inline void sort_few(Keyed* items, Index count) noexcept nogil:
    """Sorts a short list by insertion. Items with equal keys keep their order."""
    cdef Index k, place
    cdef Keyed item
    for k in range(1, count):
        item, place = items[k], k
        while place > 0 and items[place - 1].key > item.key:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef inline int compare_keyed(const void* first, const void* second) noexcept nogil:
    """Compares two `Keyed` items for `qsort`, by key and then by index."""
    cdef const Keyed* a = <const Keyed*>first
    cdef const Keyed* b = <const Keyed*>second
    return (a.key > b.key) - (a.key < b.key) or a.index - b.index


cdef inline void sort_many(Keyed* items, Index count) noexcept nogil:
    """Sorts a list of any length. Equal keys are ordered by index, so that every C library gives the same order."""
    qsort(items, count, sizeof(Keyed), compare_keyed)
