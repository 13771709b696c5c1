# The groups that are out, and the batch of those that a recreate is to place.
#
# In a fleet so tight that hardly any ruin can be mended, the search is relaxed: a group may stay out at a price. The
# price rises until the group pushes its way back in, and falls again while all are served.
#
# In a fleet that is too small, some groups stay out in any case, and the search must choose which. Each unit of worth
# that is out then has one price. It rises while the routes serve less than the best do, and falls while they don't.

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._search.basics.sorting cimport Keyed

cdef struct Absence:  # of the groups that a trial tried to bring in, or of those that it left out
    int64_t importance
    int64_t weight  # the iterations that these groups have spent out so far
    double prize

cdef struct Batch:
    Keyed* items
    Index count
    double greed  # how many times its prize a group may cost
    Absence before  # of the groups in it that were out already

cdef struct Absent:
    Index* groups  # those that are worth more than a prize, and at first the others too
    Index count
    Index untried  # the first so many have had no try yet
    int64_t* absences  # by group: the iterations that it has spent out
    double price_unit  # 0 unless the search is relaxed
    double importance_price  # This is 0 unless the fleet is too small.
    double* surcharges  # by group: what it adds to its price
