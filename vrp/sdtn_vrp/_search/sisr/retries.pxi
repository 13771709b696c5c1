"""How much of its work the search spends on groups that are out. A group is one visit, or several that are linked.

An iteration that retries such a group can cost hundreds of ordinary ones: it looks at every route, and no bound on the
cost cuts it short. So retries are paid for from a credit that ordinary iterations earn. Work is counted in steps and
not in seconds, so that a seed gives the same routes every time.

A group is *doubtful* if it finds no place even with the whole fleet to itself. That is no proof, since other visits may
be shortcuts to it. It is barred from the search but for rare *recalls*, which have a much smaller credit of their own.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from sdtn._platform cimport now, mark_cold
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport NEAR
from sdtn_vrp._search.routes.routes cimport Routes, Trial
from sdtn_vrp._search.sisr.absent cimport Absent

# These are the shares of all work that retries may take.
cdef double LEAST_SHARE = 0.04, MOST_SHARE = 0.75, MOST_SQUEEZING_SHARE = 0.95, RECALL_SHARE = 0.02
cdef double RETRY_SHARE_FACTOR = 25  # Between those bounds, the share is this times the groups out, over all visits.
cdef double SQUEEZING_FACTOR = 5  # It is so many times more while groups may push in at any cost; see phases.py.
cdef double FIRST_CREDIT = 100000  # The first retries are free, for some hundredths of a second.
cdef double TRIES_IN_A_RECALL = 20  # A recall may cost about so many tries, and the first must be earned like that.

cdef enum:
    BARRED_FOR_GOOD = 1  # These are the bits of a group's entry in `Retries.barred`.
    DOUBTFUL = 2

cdef struct Retries:
    uint8_t* barred  # The placer reads this array, which goes by group.
    Index* doubtful  # These groups are all out.
    Index doubtful_count
    double credit  # It pays for retries of the other groups that are out.
    double recall_credit


cdef int prepare_retries(Retries* retries, Placer* placer, Memory memory) except -1:
    cdef Index groups = placer.state.data.group_count
    retries.barred = <uint8_t*>memory.allocate(groups, 1)
    retries.doubtful, retries.doubtful_count = <Index*>memory.allocate(groups, sizeof(Index)), 0
    retries.credit = retries.recall_credit = FIRST_CREDIT
    memcpy(retries.barred, placer.removal.barred, groups)
    placer.removal.barred = retries.barred
    return 0


cdef inline double retry_share(const Placer* placer, const Absent* absent, bint squeezing) noexcept nogil:
    cdef double share = max(RETRY_SHARE_FACTOR * absent.count / placer.state.data.first_reload, LEAST_SHARE)
    return min(SQUEEZING_FACTOR * share, MOST_SQUEEZING_SHARE) if squeezing else min(share, MOST_SHARE)


cdef inline void mark_doubtful(Retries* retries, Index group) noexcept nogil:
    if not retries.barred[group] & DOUBTFUL:
        retries.barred[group] |= DOUBTFUL
        retries.doubtful[retries.doubtful_count] = group
        retries.doubtful_count += 1


cdef bint fits_somewhere(Placer* placer, Index group) noexcept nogil:
    """Returns whether the group finds a place at any cost, and leaves the routes as they are."""
    cdef Trial trial = begin_trial(&placer.state)
    cdef bint has_neighbour_lists = placer.listing.predecessors.width > 0
    cdef bint fits = has_neighbour_lists and place_any(placer, group, NEAR, INFINITY)
    fits = fits or place_anywhere(placer, group, INFINITY)
    undo_trial(&placer.state, &trial)
    return fits


cdef void find_doubtful(Placer* placer, Retries* retries) noexcept nogil:
    """Tries each group that is out on routes with only their locked stops, and doubts it if it finds no place."""
    mark_cold()
    cdef Routes* state = &placer.state
    cdef Index group, route, count = 0
    # The groups to try lie just past the list of the doubtful, which can only grow over those that have been tried.
    cdef Index* suspects = retries.doubtful + retries.doubtful_count
    cdef double blink = placer.listing.blink
    for group in range(state.data.group_count):
        if is_movable(placer, group) and is_wanted(state, group):
            suspects[count], count = group, count + 1
    if count == 0 or now() >= placer.deadline or not keep_spares(state):
        return
    cdef Trial trial = begin_trial(state)
    cdef int64_t before
    begin_removal(placer)
    for route in range(state.route_count):
        remove_route(placer, route)
    end_removal(placer)
    placer.removal.cut_count, placer.listing.target_route, placer.listing.blink = 0, NONE, 0
    if reevaluate(placer):
        for group in suspects[:count]:
            before = work_done(placer)
            if now() < placer.deadline and not fits_somewhere(placer, group):
                mark_doubtful(retries, group)
                retries.recall_credit -= TRIES_IN_A_RECALL * (work_done(placer) - before)
    placer.listing.blink = blink
    undo_trial(state, &trial)


cdef void recall_doubtful(const Placer* placer, Retries* retries, Absent* absent) noexcept nogil:
    """Lets the doubtful groups take part like any that are out. `update_doubtful` and then `dismiss_doubtful`
    end that.
    """
    cdef Index group
    for group in retries.doubtful[:retries.doubtful_count]:
        retries.barred[group] &= ~DOUBTFUL
        if not retries.barred[group] and placer.state.data.rewards[group].importance:
            absent.groups[absent.count] = group
            absent.count += 1


cdef bint update_doubtful(const Placer* placer, Retries* retries) noexcept nogil:
    """Bars the doubtful groups that are still out, and forgets the others. Returns whether there were such others."""
    cdef Index group, before = retries.doubtful_count
    retries.doubtful_count = 0
    for group in retries.doubtful[:before]:
        retries.barred[group] &= ~DOUBTFUL
        if is_wanted(&placer.state, group):
            mark_doubtful(retries, group)
    return retries.doubtful_count < before


cdef void dismiss_doubtful(const Retries* retries, Absent* absent) noexcept nogil:
    """Takes the doubtful groups off the list of those that are out."""
    cdef Index group, before = absent.count
    absent.count = 0
    for group in absent.groups[:before]:
        if not retries.barred[group] & DOUBTFUL:
            absent.groups[absent.count] = group
            absent.count += 1
