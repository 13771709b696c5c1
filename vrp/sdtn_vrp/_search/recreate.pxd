from sdtn.native cimport Index

from sdtn_vrp._search.work cimport Work

cdef struct Waiting:
    double key
    Index group

cdef struct Batch:
    Waiting* items
    Index count

# Places the batch in a random one of several orders, and leaves in it the groups that found no place.
# With a finite `ceiling` on the cost, every group must be placed. False if the trial must be undone.
cdef bint recreate(Work* work, Batch* batch, double ceiling) noexcept nogil
