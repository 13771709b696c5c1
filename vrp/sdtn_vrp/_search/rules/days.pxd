# What days.pxi and breaks.pxi work with.

from libc.stdint cimport int64_t

from sdtn.native cimport Index, Time

from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.routes.routes cimport Day

cdef enum:  # BreakChoice.cursor, beside the legs
    AT_HINT = -2
    AT_END = -3

cdef struct BreakChoice:  # one break, in the search for legs
    Index node
    Index hint  # the leg that it had, which is tried first
    Index cursor  # the leg to try next
    Index best

cdef struct Days:  # the arrays have room for every route
    Index* scope  # the routes that are evaluated together
    Index* linked  # those that have changed and have links
    int64_t* listed  # by route: the evaluation that put it among those
    int64_t evaluation  # their count so far
    Day* results[2]  # by place in the scope: the best so far, and the one at hand
    Time* durations
    Keyed* turns
    BreakChoice* choices
    int64_t thoroughness  # of the search for the legs of breaks; with 0 it takes the first that fit
    bint (*on_legs)(void* context) noexcept nogil  # if set, sees each choice of legs until it answers true
    void* context
