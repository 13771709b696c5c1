"""Decides whether the search accepts the routes that a ruin and a recreate have made.

What is left unassigned is compared first, and then simulated annealing judges the cost. *Importance* is the integer
that ranks what is left out. While the search is *squeezing*, it also prefers to serve the visits that have often been
left out, whatever that costs.
"""

from libc.math cimport log, pow

from sdtn_vrp._search.basics.random cimport Random, uniform
from sdtn_vrp._search.sisr.absent cimport Absence

# These are the first and the last temperature of a cooling, as multiples of `mean_leg`. The driver derives that from
# the mean cost of a leg in the first routes.
cdef double HOT = 1.5, COLD = 0.03


cdef inline double temperature(double mean_leg, double progress) noexcept nogil:
    """Returns the temperature once the share `progress` of the cooling is done. It falls geometrically."""
    return mean_leg * HOT * pow(COLD / HOT, progress)


cdef inline double draw_tolerance(Random* random, double temperature) noexcept nogil:
    """Draws how much more than the current routes a candidate may cost and still be accepted.

    It is drawn before the candidate is built, so that a recreate can give up as soon as it costs too much.
    """
    return -temperature * log(1 - uniform(random))


cdef inline bint accepts(Absence before, Absence after, bint cheap_enough, bint squeezing) noexcept nogil:
    """Returns whether to accept a recreate, given the sums over those of its groups that were unassigned `before` it,
    and over those that are unassigned `after` it.

    Leaving less importance out is always accepted, and leaving as much out is accepted if the routes are
    `cheap_enough`. While `squeezing`, a lower `absence_count`, the number of times that those groups have been left
    out, is always accepted too. A higher count is then accepted only with less importance out. So visits that are often
    out get in at the expense of visits that are easy to place.
    """
    if after.importance < before.importance or (squeezing and after.absence_count < before.absence_count):
        return True
    return (after.importance == before.importance and cheap_enough
            and not (squeezing and after.absence_count > before.absence_count))


cdef inline bint is_hopeless(Absence before, Absence so_far) noexcept nogil:
    """Returns whether `accepts` will refuse a recreate that has left out `so_far`, even if it places all the rest."""
    return so_far.importance > before.importance and so_far.absence_count >= before.absence_count
