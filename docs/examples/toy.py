"""Holds routes on a Network, for the two relocate searches.

Visits have two windows, some pairs of them start together, and routes have a duration limit.
"""

import math
import random

import numpy as np

import sdtn


class Routes:
    """A `Routes` is a set of linked lists of points, whose legs are constraints of a network.

    Points 0 to size - 1 are visits. Each visit begins on a route of its own, whose two ends are points too.
    """

    def __init__(self, size=60, seed=0):
        rng = random.Random(seed)
        places = [(rng.uniform(-40, 40), rng.uniform(-40, 40)) for _ in range(size)] + [(0, 0)] * 2 * size
        self.size, self.net = size, sdtn.Network()
        self.travel = np.array([[math.ceil(math.dist(a, b)) for b in places] for a in places])
        self.delay = self.travel + 10 * (np.arange(3 * size) < size)[:, None]  # Each visit takes 10.
        # For each point, `leg` has the handle of the constraint to the next one.
        self.next, self.previous, self.leg = np.full((3, 3 * size), -1)
        for visit in range(size):
            opens = 60 + 7 * (visit // 2) % 200
            self.net.add_point([(opens, opens + 60), (opens + 200, opens + 260)])
        for visit in range(0, size // 3, 2):  # This visit and the next start together.
            self.net.add_constraint(visit, visit + 1, 0)
            self.net.add_constraint(visit + 1, visit, 0)
        for visit in range(size):
            start, end = self.net.add_point([(0, 600)]), self.net.add_point([(0, 600)])
            self.net.add_constraint(end, start, 300)
            self.join(start, end, self.net.add_constraint(start, end, 0))
            self.put(visit, start)

    def join(self, a, b, leg):
        self.next[a], self.previous[b], self.leg[a] = b, a, leg

    def put(self, visit, a):
        """Inserts the visit after point a."""
        b = self.next[a]
        into, out = self.net.insert(visit, self.leg[a], self.delay[a, visit], self.delay[visit, b])
        self.join(a, visit, into)
        self.join(visit, b, out)

    def take(self, visit):
        """Takes the visit off its route, and returns the point that it came after."""
        a, b = self.previous[visit], self.next[visit]
        self.net.remove_constraint(self.leg[a])
        self.net.remove_constraint(self.leg[visit])
        self.join(a, b, self.net.add_constraint(a, b, -self.delay[a, b]))
        self.next[visit] = -1
        return a

    def gaps(self):
        """Returns two arrays, with the point before and the point after each leg of all routes."""
        before = np.flatnonzero(self.next >= 0)
        return before, self.next[before]

    def detours(self, visit, a, b):
        return self.travel[a, visit] + self.travel[visit, b] - self.travel[a, b]

    def objective(self):
        return int(self.travel[self.gaps()].sum())
