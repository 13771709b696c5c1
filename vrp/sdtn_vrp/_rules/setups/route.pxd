# The service and set-up times of a stop on a given route. Both may depend on the vehicle's type, and a set-up also
# depends on the previous stop.

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Kind, Model


cdef inline Time service_by(const Model* model, const Kind* kind, Index stop) noexcept nogil:
    """Returns how long the stop's service takes with this vehicle."""
    return kind.services[stop] if model.has_setups and stop < model.first_reload else model.stops[stop].service


cdef inline Time service_at_origin(const Model* model, const Kind* kind, Index origin) noexcept nogil:
    """Returns the service at the origin of a leg. That is the vehicle's loading if `origin` is NONE, for its departure.
    """
    return kind.loading if origin == NONE else service_by(model, kind, origin)


cdef inline Time setup_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil:
    """Returns the set-up time at `target` when it follows `origin`, which is NONE for the departure.

    It is 0 if both are at the same location, and if `target` is not one of the problem's visits.
    """
    if not (model.has_setups and 0 <= target < model.first_reload):
        return 0
    cdef Index here = kind.start_location if origin == NONE else model.stops[origin].problem_location
    return 0 if here == model.stops[target].problem_location else kind.setups[target]
