"""Accept: simulated annealing on cost, and before cost, who is left out."""

from libc.math cimport log, pow

from sdtn_vrp._search.basics.random cimport Random, uniform
from sdtn_vrp._search.sisr.absent cimport Absence

cdef double HOT = 1.5, COLD = 0.03  # the first temperature and the last, in mean legs of the first solution


cdef inline double temperature(double mean_leg, double progress) noexcept nogil:
    return mean_leg * HOT * pow(COLD / HOT, progress)


cdef inline double draw_tolerance(Random* random, double temperature) noexcept nogil:
    """How much worse a candidate may be. Drawn before it is built, so that a hopeless one can be dropped early."""
    return -temperature * log(1 - uniform(random))


cdef inline bint accepts(Absence before, Absence after, bint cheap_enough, bint squeezing) noexcept nogil:
    """While squeezing, visits that are often out push in at the expense of visits that are easy to place."""
    if after.importance < before.importance or (squeezing and after.weight < before.weight):
        return True
    return after.importance == before.importance and cheap_enough and not (squeezing and after.weight > before.weight)


cdef inline bint is_hopeless(Absence before, Absence so_far) noexcept nogil:
    """Whether `accepts` will refuse, whatever becomes of the groups that are still to be placed."""
    return so_far.importance > before.importance and so_far.weight >= before.weight
