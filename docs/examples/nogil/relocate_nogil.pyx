# cython: language_level=3, boundscheck=False, wraparound=False
"""Runs the loop of relocate.py, without the GIL."""

from libc.stdint cimport int64_t

from sdtn cimport native


cdef class Search:
    cdef native.Net* net
    cdef int64_t[:, ::1] travel, delay
    cdef int64_t[::1] next, previous, leg

    cdef void join(self, int64_t a, int64_t b, native.Handle leg) noexcept nogil:
        self.next[a], self.previous[b], self.leg[a] = b, a, leg

    cdef int64_t detour(self, int64_t visit, int64_t a) noexcept nogil:
        return self.travel[a, visit] + self.travel[visit, self.next[a]] - self.travel[a, self.next[a]]

    cdef int relocate(self, int64_t visit) noexcept nogil:
        """Returns 1 if the visit found a better place, 0 if not, or an error of the engine."""
        cdef int64_t home = self.previous[visit], best = home, b = self.next[visit], a
        cdef native.Handle legs[2]
        native.remove_constraint(self.net, self.leg[home])
        native.remove_constraint(self.net, self.leg[visit])
        self.join(home, b, native.add_constraint(self.net, home, b, -self.delay[home, b]))
        self.next[visit] = -1
        for a in range(self.next.shape[0]):
            if self.next[a] >= 0 and self.detour(visit, a) < self.detour(visit, best):
                if native.can_insert(self.net, visit, self.leg[a], self.delay[a, visit],
                                     self.delay[visit, self.next[a]]) == native.FEASIBLE:
                    best = a
        b = self.next[best]
        cdef int status = native.insert(self.net, visit, self.leg[best], self.delay[best, visit],
                                        self.delay[visit, b], legs)
        if status != native.OK:
            return status
        self.join(best, visit, legs[0])
        self.join(visit, b, legs[1])
        return best != home

    def improve(self, routes):
        cdef int64_t visit = 0, size = routes.size, unmoved = 0
        cdef int moved = 0
        self.travel, self.delay = routes.travel, routes.delay
        self.next, self.previous, self.leg = routes.next, routes.previous, routes.leg
        self.net = native.borrow(routes.net)
        with nogil:
            while unmoved < size and moved >= 0:
                moved = self.relocate(visit)
                unmoved = 0 if moved else unmoved + 1
                visit = (visit + 1) % size
        native.give_back(routes.net)
        native.check(moved)
