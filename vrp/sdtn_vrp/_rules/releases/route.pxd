# What release times add to a route.

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Model


cdef inline Time first_start_of_trip(const Model* model, Index head, Time release) noexcept nogil:
    """Returns when the departure or the reload that begins a trip may start, for the trip to leave at this release."""
    return release if head == NONE else release - model.stops[head].service
