# The bound that release times put on the start of a trip.

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Kind, Model


cdef inline Time first_start_of_trip(const Model* model, const Kind* kind, Index head, Time release) noexcept nogil:
    """Returns the earliest start of `head` at which its trip leaves no earlier than `release`.

    `head` is the stop at a reload that begins the trip, or NONE for the route's departure. A reload's service and a
    vehicle's loading may come before the release.
    """
    return release - (kind.loading if head == NONE else model.stops[head].service)
