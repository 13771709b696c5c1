"""Chooses the *extent* of each ruin, which says whether all, one or none of the large groups that it meets leave whole.

A *group* is a set of visits that links or shipments join, and a *piece* is a part of a large one (see instance.pxd).
Moving pieces is cheap, since the rest of the group stays on the routes. But only a whole group can be left unassigned,
or move to another time of day. Which of these pays depends on the problem and on the stage of the search. So each
extent gets a share of the work that follows what it has lately gained for its work. The unit of work is about one cheap
check.
"""

from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport ALL_WHOLE, EXTENT_COUNT, Extent

cdef double LEAST_EXTENT_SHARE = 0.1  # Each extent gets at least this share of the work.
cdef double EXTENT_MEMORY = 2e6  # Gains and work fade with time, so that about this much recent work counts.

cdef struct Extents:  # Holds what each extent has lately done. The arrays are indexed by `Extent`.
    double work[EXTENT_COUNT]
    double gain[EXTENT_COUNT]  # This is the sum of the falls in cost that its iterations have brought.
    double credit[EXTENT_COUNT]  # It is owed this much work. The extent with the most credit goes next.


cdef inline bint is_too_hot(const Data* data, double heat, double mean_leg) noexcept nogil:
    """Returns whether all groups must still leave whole at this temperature.

    A piece of a large subgroup can't change vehicles. Once such pieces have found good places on the wrong vehicle, no
    new placement of the whole subgroup can compete. So the first half of a cooling settles the vehicles.
    """
    return data.has_divided_subgroups and heat > temperature(mean_leg, 0.5)


cdef inline Extent next_extent(const Extents* extents) noexcept nogil:
    """Returns the extent that is furthest behind its share of the work."""
    cdef int extent, chosen = ALL_WHOLE
    for extent in range(EXTENT_COUNT):
        if extents.credit[extent] > extents.credit[chosen]:
            chosen = extent
    return <Extent>chosen


cdef void record_extent(Extents* extents, Extent used, double work, double gain) noexcept nogil:
    """Records the work and the gain of an iteration with this extent, and shares that work out as credit."""
    cdef double rates[EXTENT_COUNT]
    cdef double fading = EXTENT_MEMORY / (EXTENT_MEMORY + work), total_rate = 0
    cdef int extent
    extents.work[<int>used] += work
    extents.gain[<int>used] += gain
    extents.credit[<int>used] -= work
    for extent in range(EXTENT_COUNT):
        extents.work[extent] *= fading
        extents.gain[extent] *= fading
        rates[extent] = (extents.gain[extent] + 1) / (extents.work[extent] + 1)  # The ones keep each rate above 0.
        total_rate += rates[extent]
    for extent in range(EXTENT_COUNT):
        extents.credit[extent] += work * (LEAST_EXTENT_SHARE
                                          + (1 - <int>EXTENT_COUNT * LEAST_EXTENT_SHARE) * rates[extent] / total_rate)
