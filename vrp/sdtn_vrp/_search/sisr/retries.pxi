"""Limits the work that the search spends on retrying groups that are out (unassigned).

A *group* is one visit, or several that links or a shipment join. An iteration that retries one can cost hundreds of
ordinary ones: it looks at every route, and no bound on the cost cuts it short. So retries are paid for from a credit
that ordinary iterations earn. Work is counted by `work_done` and not in seconds, so that a seed gives the same routes
every time.

A group is *doubtful* if it finds no place even with the whole fleet to itself. That is no proof, since other visits may
be shortcuts to it. It is barred from the search except in rare iterations, called *recalls*, which have a separate and
much smaller credit.

A *barred* group is one that the search neither moves nor tries to place. While the search is *squeezing*, groups that
are often out may get in at any cost; see accept.pxi.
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

# Retries get a share of all work from LEAST_SHARE to MOST_SHARE, or up to MOST_SQUEEZING_SHARE while squeezing.
cdef double LEAST_SHARE = 0.04, MOST_SHARE = 0.75, MOST_SQUEEZING_SHARE = 0.95
cdef double RECALL_SHARE = 0.02  # Recalls get this share of the work of the other iterations.
# Between its bounds, the retries' share is this times the number of groups that are out, over the number of visits.
cdef double RETRY_SHARE_FACTOR = 25
# That share is this many times larger while squeezing, when groups may get in at any cost; see driver/phases.py.
cdef double SQUEEZING_FACTOR = 5
# Both credits start at this much work, which is some hundredths of a second. Each is reset when more is served.
cdef double FIRST_CREDIT = 100000
# A recall may cost about as much as this many tries of each doubtful group. `find_doubtful` charges that to the recall
# credit in advance, which puts off the first recall.
cdef double TRIES_IN_A_RECALL = 20

cdef enum:  # These are the bits of a group's entry in `Retries.barred`.
    BARRED_FOR_GOOD = 1  # The group can never be served, or this parallel worker may not move it.
    DOUBTFUL = 2

cdef struct Retries:
    uint8_t* barred  # For each group, this is nonzero if the search may not move it. The placer reads this array too.
    Index* doubtful  # This lists the doubtful groups, which are all out except during a recall.
    Index doubtful_count
    double credit  # While this is positive, the groups that are out and not doubtful are retried.
    double recall_credit  # While this is positive, the doubtful groups are recalled.


cdef int prepare_retries(Retries* retries, Placer* placer, Memory memory) except -1:
    """Allocates the arrays, and points the placer at a copy of its barred groups that the search may change."""
    cdef Index groups = placer.state.data.group_count
    retries.barred = <uint8_t*>memory.allocate(groups + placer.state.data.piece_count, 1)
    retries.doubtful, retries.doubtful_count = <Index*>memory.allocate(groups, sizeof(Index)), 0
    retries.credit = retries.recall_credit = FIRST_CREDIT
    memcpy(retries.barred, placer.removal.barred, groups)
    placer.removal.barred = retries.barred
    return 0


cdef inline double retry_share(const Placer* placer, const Absent* absent, bint squeezing) noexcept nogil:
    """Returns the share of all work that retries may take, which grows with the number of groups that are out."""
    cdef double share = max(RETRY_SHARE_FACTOR * absent.count / placer.state.data.first_reload, LEAST_SHARE)
    return min(SQUEEZING_FACTOR * share, MOST_SQUEEZING_SHARE) if squeezing else min(share, MOST_SHARE)


cdef inline void mark_doubtful(Retries* retries, Index group) noexcept nogil:
    """Bars the group as doubtful and lists it, unless it is doubtful already."""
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
    """Marks as doubtful each group that is out and finds no place even on emptied routes.

    Only the stops that the search may not move, such as locked ones, stay on the routes for this test. The routes are
    restored afterwards. Each group that it marks lowers `recall_credit`; see TRIES_IN_A_RECALL.
    """
    mark_cold()
    cdef Routes* state = &placer.state
    cdef Index group, route, count = 0
    # The groups to try are stored just past the end of the doubtful list. As that grows, it overwrites only groups that
    # have been tried.
    cdef Index* suspects = retries.doubtful + retries.doubtful_count
    cdef double blink = placer.listing.blink
    for group in range(state.data.group_count):
        if is_movable(placer, group) and is_wanted(state, group):
            suspects[count], count = group, count + 1
    if count == 0 or now() >= placer.deadline or not open_spare_routes(state):
        return

    # Empty all routes, and try each group alone, without overlooking any position.
    cdef Trial trial = begin_trial(state)
    cdef int64_t work_before
    begin_removal(placer)
    for route in range(state.route_count):
        remove_route(placer, route)
    end_removal(placer)
    placer.removal.cut_count, placer.listing.target_route, placer.listing.blink = 0, NONE, 0
    if reevaluate(placer):
        for group in suspects[:count]:
            work_before = work_done(placer)
            if now() < placer.deadline and not fits_somewhere(placer, group):
                mark_doubtful(retries, group)
                retries.recall_credit -= TRIES_IN_A_RECALL * (work_done(placer) - work_before)
    placer.listing.blink = blink
    undo_trial(state, &trial)


cdef void recall_doubtful(const Placer* placer, Retries* retries, Absent* absent) noexcept nogil:
    """Begins a recall: unbars the doubtful groups, and lists them among those that are out unless they have only a
    prize.

    To end the recall, call `update_doubtful` and then `dismiss_doubtful`.
    """
    cdef Index group
    for group in retries.doubtful[:retries.doubtful_count]:
        retries.barred[group] &= ~DOUBTFUL
        if not retries.barred[group] and placer.state.data.rewards[group].importance:
            absent.groups[absent.count] = group
            absent.count += 1


cdef bint update_doubtful(const Placer* placer, Retries* retries) noexcept nogil:
    """Bars the doubtful groups that are still out, and drops the served ones from the list. Returns whether it dropped
    any.
    """
    cdef Index group, old_count = retries.doubtful_count
    retries.doubtful_count = 0
    for group in retries.doubtful[:old_count]:
        retries.barred[group] &= ~DOUBTFUL
        if is_wanted(&placer.state, group):
            mark_doubtful(retries, group)
    return retries.doubtful_count < old_count


cdef void dismiss_doubtful(const Retries* retries, Absent* absent) noexcept nogil:
    """Takes the doubtful groups off the list of the groups that are out, so that they are not retried."""
    cdef Index group, old_count = absent.count
    absent.count = 0
    for group in absent.groups[:old_count]:
        if not retries.barred[group] & DOUBTFUL:
            absent.groups[absent.count] = group
            absent.count += 1
