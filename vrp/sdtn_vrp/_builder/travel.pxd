# A `Travel` gives the distances and travel times between locations, in ticks, for one profile of roads at one speed.
# It is a copy of `Travel` in _base/travel.py, and travel.pxi has the functions that read it.
#
# The locations are those of the problem, then two for each transfer point (one to drop at and one to collect at), and
# last `nowhere`.

from sdtn.native cimport Index, Time

from sdtn_vrp._rules.traffic.data cimport Traffic

cdef struct Travel:
    const Time* distances  # This matrix has a row for each origin. If it is NULL, distances come from `coordinates`.
    const Time* durations  # This matrix has the travel times at a speed of 1. It is NULL if they equal the distances.
    # These are the same two matrices transposed, so that the legs into one location share cache lines. They are NULL
    # unless the search fills them in its copy of the struct.
    const Time* distances_to
    const Time* durations_to
    const double* coordinates  # Each location has two coordinates on the plane here, or three on the unit sphere.
    Py_ssize_t location_count  # This is the length of a matrix's row.
    const Traffic* traffic  # It is NULL without traffic. With traffic, `duration` gives only a lower bound.
    # This has the service time of each transfer point, which drops and collections that share a stop need only once.
    const Time* transfer_services
    double scale  # One of the user's units has this many ticks.
    double bias  # This is added before a value is rounded down to a whole tick.
    double speed  # Travel times are divided by this.
    double diameter  # This is the earth's diameter if `coordinates` are on the sphere, and otherwise 0.
    # A route without a start or an end location is *open*, and begins or ends at this location, which is at no distance
    # from any other. It has the last index, so it is also the number of the other locations.
    Index nowhere
    # This is the location to drop at the first transfer point. The next is to collect there.
    Index first_transfer_location
    bint is_adjusted  # The speed, traffic or a shared service at a transfer point changes some travel times.
    bint is_plane  # The locations are not on the sphere, and no route is open.
    bint duration_is_distance  # Every travel time equals its distance.
