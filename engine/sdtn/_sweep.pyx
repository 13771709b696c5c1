"""BFDC in sweeps over a layout: no queue, no parents, and no branch on whether an arc raises its target.

That settles most networks. It cannot see a negative cycle, so after a few sweeps it leaves the rest to the queue.
"""

from libc.stdint cimport INT32_MIN, int64_t

from sdtn._layout cimport STRIDE, Head, Small, SmallArc, SmallInterval
from sdtn._types cimport FEASIBLE, INFEASIBLE, NONE

cdef enum:
    MOST_SWEEPS = 40  # of one block
    MOST_SCANS = 8  # for each point


cdef inline const SmallInterval* domain_for(const SmallInterval* first, Index count, Small time) noexcept nogil:
    """The first domain that ends at or after the time, or else the last."""
    cdef Index half
    while count > 1:
        half = count >> 1
        first += half * (first[half - 1].high < time)
        count -= half
    return first


cdef inline int64_t sweep_once(Layout* layout, Index first, Index stop, bint gaps) noexcept nogil:
    """Scans the places that have moved. Returns their number, or NONE if one is past its last domain."""
    cdef const Head* heads = layout.heads
    cdef const SmallInterval* domain
    cdef const SmallArc* arc
    cdef const SmallArc* end
    cdef Small* times = layout.times
    cdef Small* sent = layout.sent
    cdef Small time
    cdef Index place, k
    cdef int64_t scans = 0
    for place in range(first, stop):
        time = times[place]
        if time == sent[place]:
            continue
        scans += 1
        domain = layout.domains + heads[place + 1].first_domain - 1
        if gaps:
            domain = domain_for(layout.domains + heads[place].first_domain,
                                heads[place + 1].first_domain - heads[place].first_domain, time)
            time = max(time, domain.low)
        if time > domain.high:
            return NONE
        times[place] = sent[place] = time
        arc, end = layout.arcs + heads[place].first_arc, layout.arcs + heads[place + 1].first_arc
        while arc != end:
            for k in range(STRIDE):
                times[arc[k].target] = max(times[arc[k].target], <Small>(time + arc[k].delay))
            arc += STRIDE
    return scans


cdef int sweep(Layout* layout, Index count, bint gaps) noexcept nogil:
    cdef Index place, block, first = 0
    cdef int64_t scans, budget = MOST_SCANS * <int64_t>count
    cdef int _
    for place in range(count):
        layout.times[place] = layout.domains[layout.heads[place].first_domain].low
        layout.sent[place] = INT32_MIN
    for block in range(layout.blocks):
        for _ in range(MOST_SWEEPS):
            scans = sweep_once(layout, first, layout.block_ends[block], gaps)
            budget -= scans
            if scans <= 0 or budget < 0:
                break
        if scans:
            return INFEASIBLE if scans == NONE and not layout.clipped else UNDECIDED
        first = layout.block_ends[block]
    return FEASIBLE
