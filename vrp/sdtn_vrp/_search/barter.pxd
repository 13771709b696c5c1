# Barter: in a fleet so tight that hardly any ruin can be mended, a group may stay out at a price. The price rises
# until the group pushes its way back in, and falls again while all are served.

from sdtn.native cimport Index

from sdtn_vrp._search.instance cimport Stake
from sdtn_vrp._search.work cimport Batch, Work


cdef inline double price_of(const Work* work, Index group) noexcept nogil:
    """What leaving it out costs, with its prize."""
    cdef const Stake* stake = &work.state.data.stakes[group]
    return stake.prize + (work.price_unit * (work.settings.absence_price + work.claims[group]) if stake.worth else 0)


cdef inline double price_of_batch(const Work* work, const Batch* batch) noexcept nogil:
    cdef double total = 0
    cdef Index k
    for k in range(batch.count):
        total += price_of(work, batch.items[k].group)
    return total


cdef inline void lower_claims(Work* work, Index iterations) noexcept nogil:
    cdef Index group
    for group in range(work.state.data.group_count):
        work.claims[group] *= 1 - iterations * work.settings.claim_decay
