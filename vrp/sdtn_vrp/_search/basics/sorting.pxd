# Sorting indices by a key.

from libc.stdlib cimport qsort

from sdtn.native cimport Index

cdef struct Keyed:
    double key
    Index index  # of a group, a visit or a route


cdef inline void sort_few(Keyed* items, Index count) noexcept nogil:
    """By insertion, for a short list. Equal keys keep their order."""
    cdef Index k, place
    cdef Keyed item
    for k in range(1, count):
        item, place = items[k], k
        while place > 0 and items[place - 1].key > item.key:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef inline int compare_keyed(const void* one, const void* other) noexcept nogil:
    cdef const Keyed* a = <const Keyed*>one
    cdef const Keyed* b = <const Keyed*>other
    return (a.key > b.key) - (a.key < b.key) or a.index - b.index


cdef inline void sort_many(Keyed* items, Index count) noexcept nogil:
    """For a list of any length. Equal keys go by their index, so that every C library gives the same order."""
    qsort(items, count, sizeof(Keyed), compare_keyed)
