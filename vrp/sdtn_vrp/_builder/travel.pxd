# The roads of one profile at one speed.

from sdtn.native cimport Index, Time

from sdtn_vrp._rules.traffic.data cimport Traffic

cdef struct Travel:
    const Time* distances  # by location and location, or NULL to compute them
    const Time* durations  # before the speed; NULL if they are the distances
    const Time* distances_to  # the same, transposed, so that the legs into one location share cache lines
    const Time* durations_to
    const double* places  # on the plane, or on the unit sphere
    Py_ssize_t locations  # the length of a matrix's row
    const Traffic* traffic  # or NULL. With it, a duration is a bound from below
    const Time* waived  # the service of each transfer point
    double scale
    double bias
    double speed
    double diameter  # of the sphere, or 0
    Index nowhere  # where an open route begins or ends
    Index first_point  # the location to drop at the first transfer point; the next is to collect there
    bint is_adjusted  # by the speed, by traffic, or where stops are shared
    bint is_plane  # and no route is open
    bint is_distance  # the travel time is the distance
