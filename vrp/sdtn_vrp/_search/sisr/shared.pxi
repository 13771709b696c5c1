"""Extends the search for use by several parallel workers, which are called *jobs*.

In each round, a job forks an empty search, gives it the routes and the annealing state to go on from, and may confine
it to a *part* of the routes. The other routes are then *frozen*: no visit may enter or leave them. A *group* is one
visit, or several that links or a shipment join, and a *barred* group is one that the search neither moves nor tries to
place.
"""

from libc.stdint cimport int64_t, uint64_t, uint8_t
from libc.string cimport memcpy

from sdtn cimport native
from sdtn._platform cimport mark_cold
from sdtn.native cimport NONE, Index, Interval

from sdtn_vrp._search.routes.routes cimport Routes, departure, is_reload, is_visit, take_snapshot, time_of

import numpy as np

from sdtn_vrp._search.sisr.annealing_state import AnnealingState


cdef class SharedSearch(Search):
    """A `SharedSearch` is a `Search` that can be copied, hand over its state, and be confined to some of its routes."""
    def fork(self, uint64_t seed):
        """Returns a copy of this search with a new seed. This search must have no routes yet.

        The two may not run at the same time, since they fill the same lists of neighbours.
        """
        cdef SharedSearch twin = SharedSearch.__new__(SharedSearch)
        twin.copy_from(self)
        twin.placer.random = seed
        twin.prepare()
        take_snapshot(&twin.placer.state, &twin.best.routes)
        return twin

    def annealing_state(self):
        """Returns an `AnnealingState` with what the search needs, beside its routes, to go on in another job."""
        mark_cold()
        cdef Index groups = self.instance.data.group_count, k
        absences = np.frombuffer((<char*>self.absent.absences)[:groups * sizeof(int64_t)], np.int64)
        surcharges = np.frombuffer((<char*>self.absent.surcharges)[:groups * sizeof(double)], np.float64)
        doubtful = [self.retries.doubtful[k] for k in range(self.retries.doubtful_count)]
        return AnnealingState(
            mean_leg=self.mean_leg, fewest_routes=self.fewest_routes, most_routes=self.placer.state.most_routes,
            fewest_out=self.fewest_out, is_relaxed=self.absent.price_unit != 0,
            importance_price=self.absent.importance_price, absences=absences, surcharges=surcharges, doubtful=doubtful,
            credit=self.retries.credit, recall_credit=self.retries.recall_credit,
        )

    def set_annealing_state(self, annealing):
        """Takes over an `AnnealingState`. Its doubtful groups, which found no place even in an empty fleet, are added
        to those here, unless the current routes serve them. Doubtful groups are not retried with the others that are
        out.
        """
        mark_cold()
        cdef bytes absences = annealing.absences.tobytes(), surcharges = annealing.surcharges.tobytes()
        self.mean_leg = annealing.mean_leg
        self.fewest_routes = annealing.fewest_routes
        self.fewest_out = annealing.fewest_out
        self.placer.state.most_routes = annealing.most_routes
        self.relax(annealing.is_relaxed)
        self.absent.importance_price = annealing.importance_price
        memcpy(self.absent.absences, <char*>absences, len(absences))
        memcpy(self.absent.surcharges, <char*>surcharges, len(surcharges))
        self.retries.credit, self.retries.recall_credit = annealing.credit, annealing.recall_credit
        for group in annealing.doubtful:
            mark_doubtful(&self.retries, group)
        update_doubtful(&self.placer, &self.retries)
        dismiss_doubtful(&self.retries, &self.absent)

    def neighbours(self):
        """Returns the lists of nearest predecessors and successors that have been found so far, for `set_neighbours`.

        Among many visits, finding them again would take most of a job's first round.
        """
        return (*export_neighbour_rows(&self.placer.listing.predecessors),
                *export_neighbour_rows(&self.placer.listing.successors))

    def set_neighbours(self, tuple lists):
        """Takes over the lists that `neighbours` has returned for another search of the same problem."""
        import_neighbour_rows(&self.placer.listing.predecessors, lists[0], lists[1])
        import_neighbour_rows(&self.placer.listing.successors, lists[2], lists[3])

    cdef list times_of(self, list visits):
        """Returns a list of (visit, start in ticks). Without a timing network, which holds the costs of time, the start
        is the earliest. In traffic it is the one that the scheduler chose. Otherwise it is that of a cheap schedule,
        which need not be proved the cheapest.
        """
        cdef const Routes* state = &self.placer.state
        if state.timing == NULL:
            return [(visit, native.earliest(state.net, visit)) for visit in visits]
        if self.placer.evaluator.uses_scheduler:
            return [(visit, time_of(state, visit)) for visit in visits]
        times = self.timekeeper.network.cheapest_schedule(exact=False)
        return [(visit, times[visit]) for visit in visits]

    def confine(self, bytes in_part, list pinned, list vehicles):
        """Confines the search to the routes and the unassigned groups of the visits whose byte in `in_part` is 1.

        For each kind of vehicle, `vehicles` gives the number of empty ones that it may also use. That list is changed.
        The `pinned` visits stay on their routes, and are fixed at the starts that `times_of` gives. Their groups and
        pieces are barred, as are those of the visits outside the part.
        """
        mark_cold()
        cdef Routes* state = &self.placer.state
        cdef uint8_t* barred = self.retries.barred
        cdef Index visit
        cdef Interval time
        self.seed_count = 0
        for visit in self.seed_order():
            if in_part[visit]:
                self.seeds[self.seed_count] = visit
                self.seed_count += 1
            else:
                bar_for_good(state.data, barred, visit)
        for visit, start in self.times_of(pinned):
            bar_for_good(state.data, barred, visit)
            time = Interval(start, start)
            native.check(native.set_domains(state.net, visit, &time, 1))
            if state.timing != NULL:
                native.check(native.set_domains(state.timing.net, visit, &time, 1))
        freeze_others(state, in_part, vehicles)
        solve_routes_network(state)
        list_absent(&self.placer, &self.absent, False)
        native.check(state.error)


cdef inline void bar_for_good(const Data* data, uint8_t* barred, Index visit) noexcept nogil:
    """Bars the visit's group, and its piece if it has one."""
    barred[data.visits[visit].group] |= BARRED_FOR_GOOD
    if data.visits[visit].piece != NONE:
        barred[data.visits[visit].piece] |= BARRED_FOR_GOOD


cdef int freeze_others(Routes* state, const char* in_part, list vehicles) except -1:
    """Freezes every route whose first stop other than a reload is not `in_part`, except `vehicles[kind]` empty routes
    of each kind.

    It counts `vehicles` down for the empty routes that exist, and lets each kind open only the rest.
    """
    cdef Index route, kind, first
    for route in range(state.route_count):
        kind, first = state.routes[route].kind, state.nodes[departure(state, route)].next
        while is_reload(state, first):
            first = state.nodes[first].next
        if not state.routes[route].size and vehicles[kind]:
            vehicles[kind] -= 1
        elif not (is_visit(state, first) and in_part[first]):
            # A frozen route has no spare capacity, and shares the empty skills of routes[NONE], as `is_frozen` tests.
            state.routes[route].room, state.routes[route].able = -1, state.routes[NONE].able
    for kind in range(state.data.kind_count):
        state.fleets[kind].most_routes = min(state.fleets[kind].opened_count + vehicles[kind],
                                             state.fleets[kind].most_routes)
    return 0
