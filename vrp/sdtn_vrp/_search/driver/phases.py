"""Divides the budget of a search into phases. All times here are shares of that budget.

A *group* is one visit, or several that links or a shipment join, and is *out* if it is unassigned. *Importance* is the
integer that ranks what is left out. A *cooling* is one fall of the temperature from its first value to its last.

Where vehicles matter most, the search first minimizes the fleet. If all groups are then served, it anneals in a
*relaxed* way, in which a group may stay out at a price, which rises until the group is back. It always ends by plain
annealing. For most of that it is *squeezing*: a group that is often out may get in at any cost, at the expense of
groups that are easy to place.

In a fleet that is too small, squeezing would go on for ever, and keep the cost from falling. So it ends once it has
long failed to serve more. *Pricing* follows: each unit of importance that is out gets one price, so that the search can
pass through routes that serve less on its way to cheaper routes that serve as much.
"""

from sdtn_vrp._search.compiled import Search
from sdtn_vrp._search.driver.fleet_minimization import MOST_BUDGET_SHARE, FleetMinimization

_RELAXED = 0.6  # The relaxed phase takes this share of what fleet minimization leaves.
# The plain annealing is divided into this many steps, at whose ends the phase may change.
_STEPS = 20
# Squeezing ends after _SQUEEZING_STEPS at the latest. Pricing starts a new cooling, which is divided into steps anew,
# and ends after _PRICING_STEPS of those.
_SQUEEZING_STEPS, _PRICING_STEPS = 14, 18
# While groups are out, squeezing also ends once the best routes have served no more for _PATIENCE steps, or for
# _ITERATIONS_PER_VISIT iterations for each visit.
_PATIENCE, _ITERATIONS_PER_VISIT = 3, 60
# But it goes on while at most _NEARLY_ALL groups are out, and at least _MANY_GROUPS_OUT different ones have been out at
# some time. All groups may then well fit.
_NEARLY_ALL, _MANY_GROUPS_OUT = 2, 10


class Phases:
    """Tracks the phase that a search is in, and switches the search's modes when the phase changes.

    Fleet minimization stays at the first temperature. The relaxed phase, the plain annealing and pricing each start a
    new cooling. `may_serve_all` is False if the loads prove that the fleet is too small.
    """

    def __init__(
        self, search: Search, visit_count: int, may_serve_all: bool, minimization: FleetMinimization | None = None
    ) -> None:
        self._search, self.minimization = search, minimization
        self._visit_count, self._may_serve_all = visit_count, may_serve_all
        self.squeezing = True  # This goes to `Search.anneal`. It is True in the phases before plain annealing too.
        self._is_relaxed = self._is_priced = False
        self._start, self._end = 0.0, 1.0  # The present cooling runs between these two.
        # A gain is a rise in the importance that the best routes serve.
        self._step = self._step_of_last_gain = self._iteration_of_last_gain = 0
        self._best_importance = search.best_figures()[1]  # The best routes serve this much importance.
        self._next_step = self._step_to_judge()  # The phase is reconsidered at this step.

    def cooling_rate(self) -> float:
        """Returns the share of the present cooling that passes per share of the budget. Fleet minimization has 0."""
        return 0 if self.minimization else 1 / (self._end - self._start)

    def cooling(self, spent: float) -> float:
        """Returns how far the present cooling has gone, from 0 to 1, when this share of the budget is spent."""
        return (spent - self._start) * self.cooling_rate()

    def next_change(self) -> float:
        """Returns the share of the budget at which `advance` must be called next."""
        if self.minimization:
            return MOST_BUDGET_SHARE
        if self._is_relaxed or not (self.squeezing or self._is_priced):
            return self._end
        return self._start + self._next_step / _STEPS * (1 - self._start)

    def _step_to_judge(self) -> int:
        """Returns the next step at which the phase may change. While no group is out, that is the last step of
        squeezing.
        """
        if self._is_priced:
            return _PRICING_STEPS
        return self._step + 1 if self._search.absent_count else _SQUEEZING_STEPS

    def advance(self, spent: float, may_end_stalled: bool) -> None:
        """Moves on to the next phase if that is due. `spent` is the share of the budget so far. With `may_end_stalled`,
        a stalled fleet minimization may end early.
        """
        is_due = spent >= self.next_change()
        if self.minimization and (is_due or (may_end_stalled and self.minimization.is_over(spent))):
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
        """Ends fleet minimization, and starts the relaxed phase if all groups are served."""
        self.minimization, self._start = None, spent
        self._iteration_of_last_gain = self._search.iterations
        self._search.minimize_fleet(0)  # 0 switches it off.
        self._return_to_best_if_short()
        if self._search.absent_count == 0:
            self._is_relaxed, self._end = True, spent + _RELAXED * (1 - spent)
            self._search.relax(True)

    def _judge_step(self) -> None:
        """Notes any gain, and ends squeezing or pricing if that is due. Pricing follows squeezing if groups are still
        out.
        """
        search = self._search
        if (importance := search.best_figures()[1]) > self._best_importance:
            self._best_importance = importance
            self._step_of_last_gain, self._iteration_of_last_gain = self._step, search.iterations
        if self.squeezing and (self._step >= _SQUEEZING_STEPS or (search.absent_count and self._is_stalled())):
            self._return_to_best_if_short()
            self.squeezing, self._is_priced = False, search.absent_count > 0
            search.price_importance(self._is_priced)
            # Squeezing has left the routes expensive, so the cooling starts again. It gets what is left of the old
            # cooling, and at least a tenth of it.
            if self._is_priced:
                self._start, self._step = self._start + min(self._step / _STEPS, 0.9) * (1 - self._start), 0
        elif self._is_priced:
            self._is_priced = False
            search.price_importance(False)
            self._return_to_best_if_short()

    def _is_stalled(self) -> bool:
        """Returns whether squeezing has gone on for too long without a gain."""
        steps, iterations = self._step - self._step_of_last_gain, self._search.iterations - self._iteration_of_last_gain
        nearly_serves_all = self._may_serve_all and self._search.absent_count <= _NEARLY_ALL
        if nearly_serves_all and self._search.groups_that_were_out() >= _MANY_GROUPS_OUT:
            return False
        return steps >= _PATIENCE or iterations >= _ITERATIONS_PER_VISIT * self._visit_count

    def _return_to_best_if_short(self) -> None:
        """Returns the search to its best routes, if the current ones serve less importance."""
        if self._search.serves_less_than_best:
            self._search.return_to_best()
