# What transfers add to a route.

from sdtn.native cimport Index

from sdtn_vrp._builder.model cimport Model


cdef inline bint are_one_stop(const Model* model, Index first, Index second, Index first_point) noexcept nogil:
    """Returns whether two stops in a row are relays at one point that share its service. No pause may part them.

    All do except a drop and then a collection. `first_point` is the location to drop at the first transfer point.
    """
    if not (model.first_relay <= first < model.stop_count and model.first_relay <= second < model.stop_count):
        return False
    cdef Index here = model.stops[first].location - first_point, there = model.stops[second].location - first_point
    return there <= here and here >> 1 == there >> 1
