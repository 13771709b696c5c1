"""Routes that the user edits, and that stay feasible."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import sdtn
from sdtn._io.files import PathLike
from sdtn._io.terminal import printable
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._editing import stored
from sdtn_vrp._editing.moves import Change, Move, adopt_initial, route_number
from sdtn_vrp._editing.option import Option
from sdtn_vrp._editing.setting import Setting
from sdtn_vrp._explain.reasons import Ending, reasons
from sdtn_vrp._model import Problem, validate
from sdtn_vrp._model.rule import RuleFunction, reraising_rule_errors
from sdtn_vrp._model.words import quoted
from sdtn_vrp._search.driver.job import Job, search
from sdtn_vrp._solution import Solution, solution_with_problem
from sdtn_vrp._solve import DEFAULT_TIME_LIMIT, check_budget
from sdtn_vrp._timing.initial import now_of
from sdtn_vrp._timing.schedule import SCHEDULES, scheduled

_SHOWN = 20  # routes of a printed plan, and visits of each
_ENDING = Ending(None, "the plan was left as it is", ())
_TOO_MANY = "its group has too many visits or placements to try them all"


class Plan:
    """Routes that are always feasible under the whole model, for a heuristic of your own.

    It begins with the routes of `solution`, or with the vehicles' `initial` ones. With `now`, what the solution has
    started by then is locked. A group is a visit with all that links or a shipment join to it, and is served whole or
    not at all. A call that raises changes nothing. `rule` is as for `solve`.
    """

    def __init__(
        self,
        problem: Problem,
        solution: Solution | None = None,
        solver: str = "bfdc",
        *,
        now: float | str | None = None,
        rule: RuleFunction | None = None,
    ) -> None:
        now = now_of(problem, getattr(solution, "now", None) if now is None else now)
        self._setting = Setting(problem, solution, solver, now, rule)
        self._editor, self._floor = self._setting.editor(), 0
        if self._setting.initial.routes:
            adopt_initial(self._setting, self._editor)

    # Reading

    @property
    def problem(self) -> Problem:
        return self._setting.problem

    @property
    def routes(self) -> tuple[tuple[str, ...], ...]:
        """Those with visits, and then an empty one for each kind that has a vehicle left. Edits may shift them."""
        return self._editor.routes()

    def vehicle(self, index: int) -> str:
        """The id of the vehicle of `routes[index]`."""
        return self._setting.ticks.problem.vehicles[self._editor.kind(route_number(self._editor, index))].id

    @property
    def unassigned(self) -> tuple[str, ...]:
        """Without those whose alternative is served."""
        out = self._editor.unassigned()
        if not self.problem.alternatives:
            return out
        missing = set(out)
        return tuple(
            name for name in out if missing.issuperset(self._setting.tables.stakes[self._setting.index(name)].ids)
        )

    @property
    def cost(self) -> float:
        """With the prizes of the visits that are out."""
        return self._setting.in_units(self._editor.current_figures()[3] + self._setting.tables.base_cost)

    def objective(self) -> float:
        """The cost, and above any cost, a price for each priority and visit that is out and for each vehicle if the
        fewest are best."""
        setting, (_, worth, used, cost) = self._setting, self._editor.current_figures()
        fleet = used * setting.route_price if setting.problem.fewest_vehicles else 0
        return (setting.worth - worth) * setting.worth_price + fleet + setting.in_units(cost + setting.tables.base_cost)

    def route_of(self, id: str) -> tuple[str, ...]:
        """The route that the visit is on, or () if it is out."""
        return self._editor.route_of(self._setting.index(id))

    def group(self, id: str) -> tuple[str, ...]:
        return tuple(map(self._setting.ids.__getitem__, self._setting.group_of[self._setting.index(id)]))

    def neighbours(self, id: str) -> tuple[str, ...]:
        """Up to 100 visits, nearest first."""
        return self._editor.neighbours(self._setting.index(id))

    def is_locked(self, id: str) -> bool:
        """Whether it can't be removed: a locked stop, or the delivery of one. Nor can a transfer point or a reload."""
        ticks = self._setting.ticks
        return (
            id in self._setting.points
            or id in ticks.trips.pools
            or self._setting.index(id) in ticks.underway.committed_stops
        )

    # One group

    def remove(self, ids: Iterable[str]) -> list[str]:
        """Returns all that leave: these, their groups, and any that can't stay without them."""
        visits = list(map(self._setting.index, [ids] if isinstance(ids, str) else ids))
        if locked := self._setting.ticks.underway.committed_stops.intersection(visits):
            raise ValueError(
                f"{self._setting.names(locked)} can't be removed: a locked stop stays, and so does its delivery"
            )
        if (gone := self._editor.remove(visits)) is None:
            raise ValueError(f"without {self._setting.names(visits)}, what a vehicle must do in any case is infeasible")
        return gone

    def _out(self, id: str) -> int:
        if (visit := self._setting.index(id)) not in self._editor.out:
            raise ValueError(f"{quoted(self._setting.ids[visit])} is on a route already; remove it first")
        return visit

    def options(self, id: str, limit: int | None = None) -> list[Option]:
        """The feasible placements of the group of a visit that is out, cheapest first."""
        visit, most = self._out(id), math.inf if limit is None else validate.whole(limit, "limit")
        editor, ids = self._editor, self._setting.ids
        placements, are_all = editor.placements(visit, most) if most else ([], True)
        if not are_all:
            advice = "give a limit, or use insert" if limit is None else "use insert"
            raise sdtn.TooLargeError(f"{quoted(ids[visit])}: {_TOO_MANY}; {advice}")
        return [
            Option(self._setting.in_units(cost), editor.routes_after(placement), placement, editor.version)
            for cost, placement in placements
        ]

    def insert(self, id: str) -> bool:
        """Puts the group of a visit that is out at its cheapest placement, even if that costs more than its prize."""
        return self._editor.insert(self._out(id))

    def times(self, id: str) -> list[tuple[float, float | None]]:
        """Every start that the visit could have now, or for one that is out, over all its placements.

        None is no bound.
        """
        slots, are_all = self._editor.slots(self._setting.index(id))
        if not are_all:
            raise sdtn.TooLargeError(f"{quoted(id)}: {_TOO_MANY}")
        units = self._setting.ticks.units
        return [(units(low), units(high) if high < UNBOUNDED // 8 else None) for low, high in slots]

    # Any move

    def price(self, routes: Move) -> float | None:
        """The change in cost if these routes took the place of those with their indices, or None if infeasible.

        A visit that they drop is out, and one that was out may come in. Past the last route, indices go through the
        empty ones again, for further vehicles of their kinds.
        """
        return Change(self._setting, self._editor, routes).make(False)

    def apply(self, move: Option | Move) -> bool:
        """False, with nothing changed, if it is infeasible."""
        if not isinstance(move, Option):
            return Change(self._setting, self._editor, move).make(True) is not None
        if move._version is not self._editor.version:
            raise ValueError("this option is stale: it was made for other routes than the plan has now")
        return self._editor.take(move._way)

    def why_not(self, what: str | Move) -> str | None:
        """Why a visit that is out has no placement, or why a move is infeasible. None if there is no such reason."""
        ticks = self._setting.ticks
        if isinstance(what, Mapping):
            change = Change(self._setting, self._editor, what)
            return change.fault() if change.make(False) is None else None
        if (visit := self._setting.index(what)) not in self._editor.out:
            return None
        with self.trial():
            if self._editor.insert(visit):
                return None
        reason = reasons(ticks, self._editor.current_plan(), _ENDING, visit)[self._setting.ids[visit]]
        return "no placement leaves a schedule with all breaks and links" if reason.startswith(_ENDING.how) else reason

    # Frames

    def push(self) -> None:
        """Opens a frame, which `rollback` or `commit` closes. Frames nest."""
        self._editor.push()

    def rollback(self) -> None:
        """Restores the routes of the last `push`. Options that were good then are good again."""
        self._close_frame(False)

    def commit(self) -> None:
        self._close_frame(True)

    def _close_frame(self, keeps: bool) -> None:
        if self._editor.depth <= self._floor:
            raise RuntimeError(
                "rollback or commit without a push" + ": the open frame belongs to a trial" * bool(self._floor)
            )
        self._editor.close_frame(keeps)

    @contextlib.contextmanager
    def trial(self) -> Iterator[Self]:
        """A frame that always rolls back."""
        self.push()
        outer, depth = self._floor, self._editor.depth
        self._floor = depth
        try:
            yield self
        finally:
            while self._editor.depth >= depth:
                self._editor.close_frame(False)
            self._floor = min(outer, self._editor.depth)

    # The whole plan

    def improve(self, time_limit: float | None = None, iterations: int | None = None, seed: int = 0) -> None:
        """Runs our SISR from these routes, as `solve` does, and takes its best if that is better."""
        check_budget(time_limit, iterations, seed)
        time_limit = DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit
        setting, editor, before = self._setting, self._editor, self.objective()
        job = Job(
            time_limit, iterations, int(seed), setting.solver, editor.current_plan(), None, editor.current_choices()
        )
        with reraising_rule_errors():
            result = search(setting.ticks, job, lambda progress: False)
        if result.error:
            raise result.error
        editor.push()
        try:
            editor.adopt(result.plan, result.choices, False)
        finally:
            editor.close_frame(self.objective() < before)
        if result.interrupted:
            raise KeyboardInterrupt

    def solution(self, schedule: str | None = None) -> Solution:
        """With its times, and a reason for each visit that is out."""
        style = None if schedule is None else validate.choice(schedule, "schedule", SCHEDULES)
        ticks, routes = self._setting.ticks, self._editor.current_plan()
        solution = scheduled(ticks, routes, self._editor.current_choices(), style, keeps_times=True)
        solution = replace(solution, reasons=reasons(ticks, routes, _ENDING), now=self._setting.now)
        return solution_with_problem(self.problem, solution)

    def record(self, path: PathLike) -> sdtn.Recording:
        """Writes what it asks of the engine from now on to a trace. `improve` has a network of its own."""
        return self._editor.record(path)

    def copy(self) -> Self:
        """An independent plan with the same routes, and no open frames."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _editor=self._editor.copy(), _floor=0)
        return twin

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = self.copy()
        vars(twin).update(deepcopy(self._attributes(), memo))
        return twin

    def _attributes(self) -> dict[str, Any]:
        """Those that the user has added."""
        return {key: value for key, value in vars(self).items() if key not in ("_setting", "_editor", "_floor")}

    def __getstate__(self) -> dict[str, Any]:
        setting, editor = self._setting, self._editor
        routes = [(editor.kind(k), editor.visits(k)) for k, own in enumerate(self.routes) if own]
        state = stored.to_store(routes, editor.current_choices())
        state |= {"problem": setting.problem, "solver": setting.solver, "now": setting.now}
        state |= {"rule": setting.rule} if setting.rule else {}
        return state | {
            "given": None if setting.now is None else setting.initial,
            "attributes": self._attributes(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] not in stored.VERSIONS:
            raise ValueError(f"this plan was stored in version {state['version']}; upgrade sdtn to read it")
        self._setting = Setting(state["problem"], state["given"], state["solver"], state["now"], state.get("rule"))
        self._editor, self._floor = self._setting.editor(), 0
        self._editor.adopt(*stored.from_store(self._setting.ticks, state), True)
        vars(self).update(state["attributes"])

    def __repr__(self) -> str:
        count, used = len(self._setting.ids), sum(map(bool, self.routes))
        served = f"{count - len(self._editor.out)} of {count} visits on {used} route{'s' * (used != 1)}"
        return f"<sdtn_vrp.Plan {self.problem.name!r}: {served}, cost {self.cost:.10g}>"

    def __str__(self) -> str:
        def line(label: str, names: tuple[str, ...]) -> str:
            more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
            return printable(f"  {label}: {', '.join(names[:_SHOWN])}{more}")

        routes = [route for route in self.routes if route]
        lines = [line(f"{index} {self.vehicle(index)}", route) for index, route in enumerate(routes[:_SHOWN])]
        lines += [f"  and {len(routes) - _SHOWN} more routes"] * (len(routes) > _SHOWN)
        return "\n".join([repr(self), *lines, *[line("out", self.unassigned)] * bool(self._editor.out)])
