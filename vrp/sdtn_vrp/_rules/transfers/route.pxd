# Decides which relays on a route count as one stop. A *relay* is a shipment's drop or collection at a transfer point.

from sdtn.native cimport Index

from sdtn_vrp._builder.model cimport Model


cdef inline bint are_one_stop(const Model* model, Index first, Index second, Index first_point) noexcept nogil:
    """Returns whether two consecutive stops are relays that share one service, so that no pause may come between them.

    Any two relays at the same transfer point do, except a drop that is followed by a collection. `first_point` is the
    location for drops at the first transfer point.
    """
    if not (model.first_relay <= first < model.stop_count and model.first_relay <= second < model.stop_count):
        return False
    cdef Index here = model.stops[first].location - first_point, there = model.stops[second].location - first_point
    # Counted from `first_point`, transfer point k has the location 2k for drops and 2k + 1 for collections.
    # So within one point, only a drop that is followed by a collection has `there > here`.
    return there <= here and here >> 1 == there >> 1
