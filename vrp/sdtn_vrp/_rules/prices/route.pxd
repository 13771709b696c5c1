# This file computes what a route's duration costs. route.pxi states the same cost as penalties in a network.

from sdtn.native cimport Time

from sdtn_vrp._builder.model cimport Kind, Model
from sdtn_vrp._rules.prices.data cimport PayStep


cdef inline double pay_for_duration(const Model* model, const Kind* kind, Time duration) noexcept nogil:
    """Returns the cost of the vehicle's paid time and overtime, in ticks, for a route that lasts this long."""
    cdef double pay = 0
    cdef PayStep step
    for step in kind.pay[:kind.pay_count]:
        pay += <double>step.rate * max(duration - step.length, 0)
    return pay / model.price_unit
