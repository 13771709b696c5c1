"""How a search spends its budget. Where vehicles matter most it sheds routes and then barters, and it always ends by
annealing. All times are shares of the budget.
"""

from sdtn_vrp._search.compiled import Search
from sdtn_vrp._search.shedding import MOST, Shedding

_BARTER = 0.6  # of what shedding leaves
_SQUEEZE = 0.7  # of the last phase, in which serving more visits may come at any cost


class Phases:
    """Shedding stays at the first temperature, and each other phase cools from it to the last."""

    def __init__(self, search: Search, shedding: Shedding | None = None) -> None:
        self._search, self.shedding = search, shedding
        self.squeezing = True
        self._bartering = False
        self._start, self._end = 0.0, 1.0

    def pace(self) -> float:
        return 0 if self.shedding else 1 / (self._end - self._start)

    def cooling(self, spent: float) -> float:
        return (spent - self._start) * self.pace()

    def next_turn(self) -> float:
        """At the latest."""
        if self.shedding:
            return MOST
        return self._start + _SQUEEZE * (1 - self._start) if self.squeezing and not self._bartering else self._end

    def advance(self, spent: float, may_judge: bool) -> None:
        search, due = self._search, spent >= self.next_turn()
        if self.shedding and (due or (may_judge and self.shedding.is_over(spent))):
            self.shedding, self._start = None, min(spent, MOST)
            search.shed_routes(0)
            self._serve_most()
            if search.absent_count == 0:
                self._bartering, self._end = True, self._start + _BARTER * (1 - self._start)
                search.barter(True)
        elif due and self._bartering:
            self._bartering, self._start, self._end = False, self._end, 1.0
            search.barter(False)
            search.return_to_best()
        elif due and self.squeezing:
            self.squeezing = False
            self._serve_most()

    def _serve_most(self) -> None:
        if self._search.is_short:
            self._search.return_to_best()
