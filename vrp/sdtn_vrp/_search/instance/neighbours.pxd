# These structures hold the nearest neighbours of each visit, and the spatial index by which neighbours.pxi finds them.
# A visit's list of neighbours is its *row*. A *score* says how far away a neighbour is, so less is nearer.

from libc.stdint cimport uint64_t, uint8_t

from sdtn.native cimport Index

from sdtn_vrp._search.instance.instance cimport Data

# A `Nearness` says how neighbours are scored. The last two take only visits that some vehicle has the skills to serve
# together with the row's owner, and add the waiting or the lateness that windows force.
cdef enum Nearness:
    BY_DISTANCE  # With shipments, this also counts the time between the two visits' windows.
    AS_PREDECESSOR  # The neighbour would come just before the owner.
    AS_SUCCESSOR  # The neighbour would come just after the owner.

# A `Spot` is a visit's place on a plane, in ticks. No two spots are further apart than their visits' travel distance.
cdef struct Spot:
    double along  # This is the coordinate on the wider axis, along which the strips run.
    double across
    double visit  # This index is a double, since the spots are the rows of one NumPy array.

# A `SpatialIndex` holds the visits in strips, each with the same number of visits but for the last.
cdef struct SpatialIndex:
    const Data* data
    const Spot* spots  # They come strip by strip, and are sorted by `along` within a strip.
    const Index* ranks  # This has for each visit the index of its spot.
    # These are the `across` coordinates of all spots, ascending. Those of one strip have the same range of indices as
    # its spots, so the first and the last in that range bound the strip.
    const double* sorted_across
    Index strip_size  # This is the number of spots in a strip.
    double time_weight  # BY_DISTANCE counts a tick between two visits' windows as this much distance.
    const uint64_t* kind_masks  # This has for each skill a bit mask of the kinds of vehicle that have it.
    double* scores  # This is workspace for the scores of the row that is being found.

# A `Row` holds the neighbours of one visit while they are being found.
cdef struct Row:
    Index* visits  # These are the nearest so far. The owner fills the places that are still free.
    double* scores  # These are their scores, ascending, with INFINITY for a free place.
    Index width  # This is the length of both arrays.
    Index owner  # This is the visit whose neighbours they are.
    Nearness nearness
    Index looks_left  # This many more visits may be looked at.

# `Neighbours` holds the rows of all visits for one measure of nearness.
cdef struct Neighbours:
    const SpatialIndex* index
    Nearness nearness
    Index width  # This is the length of a row. It is 0 where these lists are not in use.
    Index* rows  # The row of a visit begins at `visit * width`.
    uint8_t* has_row  # This says for each visit whether its row has been found.
