"""Chooses the *extent* of each ruin, which says whether all, one or none of the large groups that it meets leave whole.

A *group* is a set of visits that links or shipments join, and a *piece* is a part of a large one (see instance.pxd).
Moving pieces is cheap, since the rest of the group stays on the routes. But only a whole group can be left unassigned,
or move to another time of day. So the three extents are ways among which shares.pxi divides the work.
"""

from sdtn_vrp._search.instance.instance cimport Data


cdef inline bint is_too_hot(const Data* data, double heat, double mean_leg) noexcept nogil:
    """Returns whether all groups must still leave whole at this temperature.

    A piece of a large subgroup can't change vehicles. Once such pieces have found good places on the wrong vehicle, no
    new placement of the whole subgroup can compete. So the first half of a cooling settles the vehicles.
    """
    return data.has_divided_subgroups and heat > temperature(mean_leg, 0.5)
