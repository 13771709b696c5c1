"""Lays out what traffic adds to a problem."""

import numpy as np

from libc.stdint cimport int64_t, uint16_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.instance.traffic cimport Traffic

from sdtn_vrp._ticks.traffic import Speeds


cdef const Traffic* read_traffic(Instance instance, travel) except? NULL:
    if travel.traffic is None:
        return NULL
    cdef Traffic* own = <Traffic*>instance.allocate(1, sizeof(Traffic))
    given, own.size = travel.traffic, travel.nowhere - len(travel.points)
    own.times, own.fastest = <const Time*>instance.share(given.times), given.fastest
    own.places = <const Index*>instance.share(np.array([*range(own.size), *travel.points], np.int32))
    if isinstance(given, Speeds):
        own.values, own.count, own.unit = <const int64_t*>instance.share(given.speeds), len(given.times), given.unit
        own.roads = <const uint16_t*>instance.share(given.roads)
    else:
        own.values = <const int64_t*>instance.share(given.delays)
        own.stretches = <const int64_t*>instance.share(given.stretches)
    return own


cdef native.Curve read_curve(Instance instance, delay) except *:
    """Of an sdtn.Curve, or a fixed delay."""
    if isinstance(delay, int):
        return native.Curve(NULL, NULL, 0, NONE, delay, 0)
    instance.arrays.append(delay)
    return native.borrow_curve(delay)[0]
