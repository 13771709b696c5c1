# A vehicle's rule on rests, with what else the choice of their legs depends on.

from sdtn.native cimport Index, Time

cdef struct Rest:
    Time limit  # on its driving
    Time duration
    Time longest  # that its route may last
    bint is_paid
    # On a day that is under way:
    Index past  # legs that lie behind it
    Time driven  # since its last rest, as it begins the next
    Time driven_on  # the same after the pauses that have begun on that leg
    Time travel_left  # of that leg after those, or -1
    bint is_homeward  # those two hold only while that leg is the last
