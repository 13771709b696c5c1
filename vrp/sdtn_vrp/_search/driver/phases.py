"""How a search spends its budget. All times are shares of that budget.

Where vehicles matter most, it first minimizes the fleet. If all are then served, it anneals in a *relaxed* way, in
which a group may stay out at a price of its own, which rises until it is back. It always ends by plain annealing. For
most of that it is *squeezing*: a group that is often out may push in at any cost, at the expense of groups that are
easy to place.

In a fleet that is too small, squeezing would go on for ever, and keep the cost from falling. So it ends once it has
long served no more. What is out then gets one price for each unit of its worth, so that the search can pass through
routes that serve less on its way to routes that serve as much more cheaply.
"""

from sdtn_vrp._search.compiled import Search
from sdtn_vrp._search.driver.fleet_minimization import MOST_BUDGET_SHARE, FleetMinimization

_RELAXED = 0.6  # The relaxed phase takes this share of what fleet minimization leaves.
# A cooling has twenty steps. Squeezing ends after so many at the latest, and so does pricing, in its own cooling.
_STEPS, _SQUEEZING_STEPS, _PRICING_STEPS = 20, 14, 18
# Squeezing also ends after three steps without a gain, or after fewer that had 60 iterations for each visit.
_PATIENCE, _ITERATIONS_PER_VISIT = 3, 60
# But it goes on while at most two groups are out, and ten or more have taken turns at that. All may then well fit.
_NEARLY_ALL, _MANY_GROUPS_OUT = 2, 10


class Phases:
    """Fleet minimization stays at the first temperature, and each other phase cools from it to the last."""

    def __init__(
        self, search: Search, visits: int, may_serve_all: bool, minimization: FleetMinimization | None = None
    ) -> None:
        self._search, self.minimization = search, minimization
        self._visits, self._may_serve_all = visits, may_serve_all
        self.squeezing = True
        self._is_relaxed = self._is_priced = False
        self._start, self._end = 0.0, 1.0  # The present cooling runs between these two.
        self._step = self._step_of_last_gain = self._iteration_of_last_gain = 0
        self._best_importance = search.best_figures()[1]
        self._next_step = self._step_to_judge()

    def cooling_rate(self) -> float:
        """Returns how fast the cooling goes, for each share of the budget."""
        return 0 if self.minimization else 1 / (self._end - self._start)

    def cooling(self, spent: float) -> float:
        """Returns how far the present cooling has gone, from 0 to 1."""
        return (spent - self._start) * self.cooling_rate()

    def next_change(self) -> float:
        """Returns the share of the budget at which `advance` must be called next."""
        if self.minimization:
            return MOST_BUDGET_SHARE
        if self._is_relaxed or not (self.squeezing or self._is_priced):
            return self._end
        return self._start + self._next_step / _STEPS * (1 - self._start)

    def _step_to_judge(self) -> int:
        """Returns the next step at which the phase may change. While all are served, squeezing runs to its end."""
        if self._is_priced:
            return _PRICING_STEPS
        return self._step + 1 if self._search.absent_count else _SQUEEZING_STEPS

    def advance(self, spent: float, may_judge: bool) -> None:
        """Moves on to the next phase if that is due. With `may_judge`, a stalled fleet minimization may end early."""
        is_due = spent >= self.next_change()
        if self.minimization and (is_due or (may_judge and self.minimization.is_over(spent))):
            self._end_minimization(min(spent, MOST_BUDGET_SHARE))
        elif is_due and self._is_relaxed:
            self._is_relaxed, self._start, self._end = False, self._end, 1.0
            self._search.relax(False)
            self._search.return_to_best()
            self._iteration_of_last_gain = self._search.iterations
        elif is_due and (self.squeezing or self._is_priced):
            self._step = max(self._next_step, int(_STEPS * self.cooling(spent)))
            self._judge_step()
        else:
            return
        self._next_step = self._step_to_judge()

    def _end_minimization(self, spent: float) -> None:
        self.minimization, self._start = None, spent
        self._iteration_of_last_gain = self._search.iterations
        self._search.minimize_fleet(0)  # 0 switches it off
        self._return_to_best_if_short()
        if self._search.absent_count == 0:
            self._is_relaxed, self._end = True, spent + _RELAXED * (1 - spent)
            self._search.relax(True)

    def _judge_step(self) -> None:
        search = self._search
        if (worth := search.best_figures()[1]) > self._best_importance:
            self._best_importance = worth
            self._step_of_last_gain, self._iteration_of_last_gain = self._step, search.iterations
        if self.squeezing and (self._step >= _SQUEEZING_STEPS or (search.absent_count and self._is_stalled())):
            self._return_to_best_if_short()
            self.squeezing, self._is_priced = False, search.absent_count > 0
            search.price_worth(self._is_priced)
            if self._is_priced:  # squeezing has left the routes dear, so the cooling starts again
                self._start, self._step = self._start + min(self._step / _STEPS, 0.9) * (1 - self._start), 0
        elif self._is_priced:
            self._is_priced = False
            search.price_worth(False)
            self._return_to_best_if_short()

    def _is_stalled(self) -> bool:
        steps, iterations = self._step - self._step_of_last_gain, self._search.iterations - self._iteration_of_last_gain
        is_near = self._may_serve_all and self._search.absent_count <= _NEARLY_ALL
        if is_near and self._search.groups_that_were_out() >= _MANY_GROUPS_OUT:
            return False
        return steps >= _PATIENCE or iterations >= _ITERATIONS_PER_VISIT * self._visits

    def _return_to_best_if_short(self) -> None:
        """Returns the search to its best routes, if the present ones serve less."""
        if self._search.is_short:
            self._search.return_to_best()
