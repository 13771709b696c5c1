# The bound that release times put on the start of a trip.

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Model


cdef inline Time first_start_of_trip(const Model* model, Index head, Time release) noexcept nogil:
    """Returns the earliest start of `head` at which its trip leaves no earlier than `release`.

    `head` is the stop at a reload that begins the trip, or NONE for the route's departure. A reload's service may come
    before the release.
    """
    return release if head == NONE else release - model.stops[head].service
