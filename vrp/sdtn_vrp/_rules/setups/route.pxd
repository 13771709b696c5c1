# What set-ups, and services by type, add to a route.

from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport Kind, Model


cdef inline Time service_by(const Model* model, const Kind* kind, Index stop) noexcept nogil:
    """Returns how long the stop's service takes with this vehicle."""
    return kind.services[stop] if model.has_setups and stop < model.first_reload else model.stops[stop].service


cdef inline Time setup_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil:
    """Returns the set-up that the target has after the origin. A stop at the same place spares it that."""
    if not (model.has_setups and 0 <= target < model.first_reload):
        return 0
    cdef Index here = kind.start if origin == NONE else model.stops[origin].place
    return 0 if here == model.stops[target].place else kind.setups[target]
