"""How a search spends its budget. Where vehicles matter most it minimizes the fleet, and then anneals in a relaxed way,
in which a group may stay out at a price. It always ends by plain annealing. All times are shares of the budget.
"""

from sdtn_vrp._search.compiled import Search
from sdtn_vrp._search.driver.fleet_minimization import MOST, FleetMinimization

_RELAXED = 0.6  # of what fleet minimization leaves
_SQUEEZE = 0.7  # of the last phase, in which serving more visits may come at any cost


class Phases:
    """Fleet minimization stays at the first temperature, and each other phase cools from it to the last."""

    def __init__(self, search: Search, minimization: FleetMinimization | None = None) -> None:
        self._search, self.minimization = search, minimization
        self.squeezing = True
        self._relaxed = False
        self._start, self._end = 0.0, 1.0

    def pace(self) -> float:
        return 0 if self.minimization else 1 / (self._end - self._start)

    def cooling(self, spent: float) -> float:
        return (spent - self._start) * self.pace()

    def next_turn(self) -> float:
        """At the latest."""
        if self.minimization:
            return MOST
        return self._start + _SQUEEZE * (1 - self._start) if self.squeezing and not self._relaxed else self._end

    def advance(self, spent: float, may_judge: bool) -> None:
        search, due = self._search, spent >= self.next_turn()
        if self.minimization and (due or (may_judge and self.minimization.is_over(spent))):
            self.minimization, self._start = None, min(spent, MOST)
            search.minimize_fleet(0)
            self._serve_most()
            if search.absent_count == 0:
                self._relaxed, self._end = True, self._start + _RELAXED * (1 - self._start)
                search.relax(True)
        elif due and self._relaxed:
            self._relaxed, self._start, self._end = False, self._end, 1.0
            search.relax(False)
            search.return_to_best()
        elif due and self.squeezing:
            self.squeezing = False
            self._serve_most()

    def _serve_most(self) -> None:
        if self._search.is_short:
            self._search.return_to_best()
