# Accept: simulated annealing on cost, and before cost, who is left out.

from libc.math cimport log, pow
from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._search.random cimport Random, uniform
from sdtn_vrp._search.work cimport Settings

cdef struct Absence:  # of the groups that a trial tried to bring in, or of those that it left out
    Index visits
    int64_t weight  # the iterations that these groups have spent out so far


cdef inline double temperature(const Settings* settings, double leg, double progress) noexcept nogil:
    return leg * settings.hot * pow(settings.cold / settings.hot, progress)


cdef inline double tolerance(Random* random, double temperature) noexcept nogil:
    """How much worse a candidate may be. Drawn before it is built, so that a hopeless one can be dropped early."""
    return -temperature * log(1 - uniform(random))


cdef inline bint accepts(Absence before, Absence after, bint cheap_enough, bint squeezing) noexcept nogil:
    """While squeezing, visits that are often out push in at the expense of visits that are easy to place."""
    if after.visits < before.visits or (squeezing and after.weight < before.weight):
        return True
    return after.visits == before.visits and cheap_enough and not (squeezing and after.weight > before.weight)
