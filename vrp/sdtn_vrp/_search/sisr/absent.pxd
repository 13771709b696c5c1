# Declares the list of the groups that are out (unassigned), and the batch of groups that a recreate is to place.
# A group is one visit, or several that links or a shipment join. Its importance is the integer that ranks what is left
# out, and is 0 if the group has only a prize. Importance comes before any cost, except in two modes of the search.
#
# In a fleet so tight that hardly any ruin can be repaired, the search is *relaxed*: a group may stay out at a price.
# That price rises until the group is back on a route, and falls again while all groups are served.
#
# In a fleet that is *too small*, some groups stay out in any case, and the search must choose which. Each unit of
# importance that is out then has one price. That price rises while the routes serve less importance than the best
# routes so far, and otherwise it falls.

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._search.basics.sorting cimport Keyed

cdef struct Absence:  # Holds sums over the groups that a trial tried to bring in, or over those that it left out.
    int64_t importance
    int64_t absence_count  # This is the sum of the groups' counts in `Absent.absences`.
    double prize

cdef struct Batch:  # Holds the groups that a recreate is to place, and afterwards those that found no place.
    Keyed* items  # Each `index` is a group, and each `key` is scratch space for sorting.
    Index count
    double greed  # A group that has only a prize may cost up to this many times that prize.
    Absence out_before  # These are the sums over the groups that were drawn from `Absent.groups` into the batch.

cdef struct Absent:  # Holds the groups that are out, and the prices of leaving them out.
    Index* groups  # A group that has only a prize is listed here only until its first try.
    Index count
    Index untried_count  # While the first routes are built, this many at the front of `groups` have had no try yet.
    int64_t* absences  # For each group, this counts the iterations in which it had a try and was left out.
    double price_unit  # This is the mean cost of a leg while the search is relaxed, and otherwise 0.
    double importance_price  # This is the price of a unit of importance if the fleet is too small, and otherwise 0.
    double* surcharges  # For each group, this is what a relaxed search adds to its price, in units of `price_unit`.
