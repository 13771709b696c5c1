"""Divides the search's work among three *ways* to make a move, by what each has lately gained for its work.

Which way pays depends on the problem and on the stage of the search. The ways are numbered from 0, and the unit of work
is about one cheap check.
"""

cdef enum:
    WAY_COUNT = 3

cdef double LEAST_WAY_SHARE = 0.1  # Each way gets at least this share of the work.
cdef double WAY_MEMORY = 2e6  # Gains and work fade with time, so that about this much recent work counts.

cdef struct Shares:  # Holds what each way has lately done.
    double work[WAY_COUNT]
    double gain[WAY_COUNT]  # This is the sum of the falls in cost that its moves have brought.
    double credit[WAY_COUNT]  # It is owed this much work. The way with the most credit goes next.


cdef inline int next_way(const Shares* shares) noexcept nogil:
    """Returns the way that is furthest behind its share of the work."""
    cdef int way, chosen = 0
    for way in range(WAY_COUNT):
        if shares.credit[way] > shares.credit[chosen]:
            chosen = way
    return chosen


cdef void record_way(Shares* shares, int used, double work, double gain) noexcept nogil:
    """Records the work and the gain of a move that was made in this way, and shares that work out as credit."""
    cdef double rates[WAY_COUNT]
    cdef double fading = WAY_MEMORY / (WAY_MEMORY + work), total_rate = 0
    cdef int way
    shares.work[used] += work
    shares.gain[used] += gain
    shares.credit[used] -= work
    for way in range(WAY_COUNT):
        shares.work[way] *= fading
        shares.gain[way] *= fading
        rates[way] = (shares.gain[way] + 1) / (shares.work[way] + 1)  # The ones keep each rate above 0.
        total_rate += rates[way]
    for way in range(WAY_COUNT):
        shares.credit[way] += work * (LEAST_WAY_SHARE
                                      + (1 - <int>WAY_COUNT * LEAST_WAY_SHARE) * rates[way] / total_rate)
