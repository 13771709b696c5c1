# The visits near each visit.

from libc.stdint cimport uint64_t, uint8_t

from sdtn.native cimport Index

from sdtn_vrp._search.instance.instance cimport Data

cdef enum Nearness:
    BY_DISTANCE
    AS_PREDECESSOR  # of visits that can share a vehicle with it, counting the wait or the delay that windows force
    AS_SUCCESSOR

cdef struct Spot:  # in ticks: no two are further apart than their distance
    double along
    double across
    double visit

cdef struct SpatialIndex:  # the visits in strips
    const Data* data
    const Spot* spots
    const Index* ranks  # by visit: where its spot is
    const double* across  # ascending, so that it bounds each strip
    Index strip  # its length
    double time_weight  # of the time between two visits' windows, in their nearness for a ruin
    const uint64_t* kinds  # by skill
    double* scores  # workspace

cdef struct Row:  # while it is being found
    Index* visits
    double* scores  # ascending
    Index width
    Index owner
    Nearness nearness
    Index effort  # visits that may still be looked at

cdef struct Neighbours:
    const SpatialIndex* index
    Nearness nearness
    Index width  # 0 where such lists are not in use
    Index* rows  # by visit
    uint8_t* found
