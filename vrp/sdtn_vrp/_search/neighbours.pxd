from sdtn.native cimport Index

from sdtn_vrp._search.instance cimport Instance

cdef enum Nearness:
    BY_DISTANCE
    AS_PREDECESSOR  # of visits that can share a vehicle with it, counting the wait or the delay that windows force
    AS_SUCCESSOR

# For each visit `width` others, nearest first. The visit itself fills what is left of a short row.
cdef const Index* find_neighbours(Instance instance, Nearness nearness, Index width, double wait_weight) except NULL
