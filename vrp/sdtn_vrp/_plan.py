"""Defines `Plan`, a set of routes that the user edits and that always stays feasible.

A plan checks its arguments, and translates between the user's ids and units and the search's indices and ticks (the
integer unit of time and distance). The routes themselves are in a compiled `Editor`, and what never changes is in a
`Setting`. A visit is *out* if it is on no route. *Choices* are the places of the routes' breaks and rests, their turns
on resources and, in traffic, their times.
"""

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
from sdtn_vrp._model.replanning import Replanning
from sdtn_vrp._model.rule import RuleFunction, reraising_rule_errors
from sdtn_vrp._model.words import quoted
from sdtn_vrp._search.driver.job import Job, search
from sdtn_vrp._solution import Solution, solution_with_problem
from sdtn_vrp._solve import DEFAULT_TIME_LIMIT, check_budget
from sdtn_vrp._timing.initial import now_of
from sdtn_vrp._timing.schedule import SCHEDULES, scheduled

_SHOWN = 20  # A printed plan shows at most this many routes, and this many visits of each.
# `reasons` wants to know how the search ended. A plan has run no search, and says so with this.
_ENDING = Ending(None, "the plan was left as it is", ())
_TOO_MANY = "its group has too many visits or placements to try them all"


class Plan:
    """A `Plan` is a set of routes that is always feasible, on which you can build a heuristic of your own.

    You remove and insert visits, or propose whole routes, and it tells you what that costs or why it can't be done. A
    *group* is a visit together with all the visits that links or a shipment join to it, and is served whole or not at
    all. Costs and times are in the problem's own units. A call that raises an error changes nothing.
    """

    def __init__(
        self,
        problem: Problem,
        solution: Solution | None = None,
        solver: str = "bfdc",
        *,
        now: float | str | None = None,
        rule: RuleFunction | None = None,
        driver_change_cost: float = 0,
        time_change_cost: float = 0,
        tolerance: float | str = 0,
        keep_served: bool | None = None,
        keep_loads: bool = False,
    ) -> None:
        """Makes a plan for `problem`.

        - `solution` gives the routes to begin with. Without it the plan begins with the vehicles' `initial` routes, if
          they have any. Infeasible routes are refused with a ValueError that gives the reason.
        - `solver` chooses the engine's algorithm: "bfdc", "cra" or "cold".
        - `now` is the present time. What `solution` has started by then is locked. It defaults to the solution's own
          `now`.
        - `rule` is a rule of your own for single routes, as in `solve`.
        - The other options keep the plan near to `solution`, as in `solve`. The plan's `cost`, and every price, then
          includes the cost of the changes. `keep_served` allows the lateness that the routes of `solution` need, and no
          more. It is on by default if that solution lists anything as late.
        """
        now = now_of(problem, getattr(solution, "now", None) if now is None else now)
        if keep_served is None:
            keep_served = isinstance(solution, Solution) and any((solution.late, *(r.late for r in solution.routes)))
        options = Replanning.checked(problem, driver_change_cost, time_change_cost, tolerance, keep_served, keep_loads)
        self._setting = Setting(problem, solution, solver, now, rule, options)
        self._editor = self._setting.editor()
        self._floor = 0  # This is the depth of the innermost `trial`, whose frame the user may not close.
        if self._setting.initial.routes:
            adopt_initial(self._setting, self._editor)

    # Reading

    @property
    def problem(self) -> Problem:
        """Returns the problem that this plan is for."""
        return self._setting.problem

    @property
    def routes(self) -> tuple[tuple[str, ...], ...]:
        """Returns the routes, each as a tuple of the ids of its stops.

        Routes with visits come first. Then comes an empty route for each entry of `problem.vehicles` that has a vehicle
        left. Other methods name a route by its index here, and an edit may shift those indices.
        """
        return self._editor.routes()

    def vehicle(self, index: int) -> str:
        """Returns the id of the vehicle that drives `routes[index]`."""
        return self._setting.ticks.problem.vehicles[self._editor.kind(route_number(self._editor, index))].id

    @property
    def unassigned(self) -> tuple[str, ...]:
        """Returns the ids of the visits that are left out, in the problem's order.

        A visit is not listed if one of its alternatives is served.
        """
        out = self._editor.unassigned()
        if not self.problem.alternatives:
            return out
        missing = set(out)
        return tuple(
            name for name in out if missing.issuperset(self._setting.tables.stakes[self._setting.index(name)].ids)
        )

    @property
    def cost(self) -> float:
        """Returns the cost of the plan, which includes the prizes of the visits that are left out, and any changes."""
        # The editor's last figure is the cost less the prizes that are won, and `base_cost` includes all prizes.
        return self._setting.in_units(self._editor.current_figures()[3] + self._setting.tables.base_cost)

    def objective(self) -> float:
        """Returns one number that orders plans as `solve` does. Less is better.

        It is `cost` plus prices that outweigh any cost: for the priority of the visits that are left out, for each of
        them that has no prize, and for each vehicle in use if the problem asks for the `fewest_vehicles`. So it equals
        `cost` if all visits are served and vehicles are not counted.
        """
        setting = self._setting
        # A visit's importance is the integer that ranks leaving it out, before any cost.
        _, served_importance, used_routes, cost = self._editor.current_figures()
        fleet_price = used_routes * setting.route_price if setting.problem.fewest_vehicles else 0
        unassigned_price = (setting.total_importance - served_importance) * setting.importance_price
        return unassigned_price + fleet_price + setting.in_units(cost + setting.tables.base_cost)

    def route_of(self, id: str) -> tuple[str, ...]:
        """Returns the route that the visit is on, as a tuple of ids, or `()` if the visit is left out."""
        return self._editor.route_of(self._setting.index(id))

    def group(self, id: str) -> tuple[str, ...]:
        """Returns the ids of the visit's group: the visit itself and all that links or a shipment join to it."""
        return tuple(map(self._setting.ids.__getitem__, self._setting.group_of[self._setting.index(id)]))

    def neighbours(self, id: str) -> tuple[str, ...]:
        """Returns the ids of up to 100 other visits, nearest first, whether they are served or not.

        In a problem with shipments, nearness also counts the time between two visits' windows.
        """
        return self._editor.neighbours(self._setting.index(id))

    def is_locked(self, id: str) -> bool:
        """Returns whether `remove` refuses this id.

        That is so for a locked stop and for the delivery of a locked pickup, which must stay, and also for the id of a
        transfer point or a reload.
        """
        ticks = self._setting.ticks
        return (
            id in self._setting.transfer_points
            or id in ticks.trips.pools
            or self._setting.index(id) in ticks.underway.committed_stops
        )

    # One group

    def remove(self, ids: Iterable[str]) -> list[str]:
        """Takes these visits off their routes, and returns the ids of all that it took out.

        Those are the given visits, the rest of their groups, and any visits that can't stay without them. A visit that
        is left out already is ignored. Raises ValueError for a visit that is locked, or if what a vehicle must do in
        any case is infeasible without these visits.
        """
        visits = list(map(self._setting.index, [ids] if isinstance(ids, str) else ids))
        if locked := self._setting.ticks.underway.committed_stops.intersection(visits):
            raise ValueError(
                f"{self._setting.names(locked)} can't be removed: a locked stop stays, and so does its delivery"
            )
        if (removed := self._editor.remove(visits)) is None:
            raise ValueError(f"without {self._setting.names(visits)}, what a vehicle must do in any case is infeasible")
        return removed

    def _index_of_unassigned(self, id: str) -> int:
        """Returns the index of the visit with this id. Raises ValueError if the visit is on a route."""
        if (visit := self._setting.index(id)) not in self._editor.out:
            raise ValueError(f"{quoted(self._setting.ids[visit])} is on a route already; remove it first")
        return visit

    def options(self, id: str, limit: int | None = None, *, exact: bool = True) -> list[Option]:
        """Returns the feasible placements of an unassigned visit's group, cheapest first, and changes nothing.

        Each is an `Option` with its exact change in `cost` and the `routes` that it would make, and can be given to
        `apply`. With `limit`, only that many of the cheapest are returned. The list is empty if the group fits nowhere.

        Raises ValueError if the visit is on a route, and `sdtn.TooLargeError` if the group has more than 64 visits or
        too many placements to try. With `exact=False` it takes a group of any size, and runs a heuristic `limit` times,
        or once. It lists the different placements that were found. Their costs are still exact, but cheaper ones may
        exist.
        """
        visit, max_count = self._index_of_unassigned(id), math.inf if limit is None else validate.whole(limit, "limit")
        if not exact:
            return self._drawn_options(visit, 1 if limit is None else int(max_count))
        editor, ids = self._editor, self._setting.ids
        placements, is_complete = editor.placements(visit, max_count) if max_count else ([], True)
        if not is_complete:
            advice = (
                "give a limit or exact=False, or use insert" if limit is None else "pass exact=False, or use insert"
            )
            raise sdtn.TooLargeError(f"{quoted(ids[visit])}: {_TOO_MANY}; {advice}")
        return [
            Option(self._setting.in_units(cost), editor.routes_after(placement), placement, editor.version)
            for cost, placement in placements
        ]

    def _drawn_options(self, visit: int, tries: int) -> list[Option]:
        """Returns the different placements of the visit's group that so many tries of the heuristic find."""
        different = {tuple(sorted(routes.items())): routes for routes in self._editor.draw_placements(visit, tries)}
        priced = ((self.price(routes), routes) for routes in different.values())
        options = [Option(cost, routes, None, self._editor.version) for cost, routes in priced if cost is not None]
        return sorted(options, key=lambda option: option.cost)

    def relocations(self, id: str, limit: int | None = None) -> list[Option]:
        """Returns the other feasible positions of a visit that is on a route, cheapest first, and changes nothing.

        All other visits keep their places, including those of its group, except that the other end of a shipment moves
        with it. Each is an `Option`, and `limit` is as for `options`.

        Raises ValueError if the visit is unassigned or locked, or is of a shipment that may change vehicles, and
        `sdtn.TooLargeError` if there are too many positions to try.
        """
        editor, ticks = self._editor, self._setting.ticks
        visit, max_count = self._setting.index(id), math.inf if limit is None else validate.whole(limit, "limit")
        name = quoted(self._setting.ids[visit])
        if visit in editor.out or self.is_locked(id):
            raise ValueError(
                f"{name} can't be relocated, since it is {'on no route' if visit in editor.out else 'locked'}"
            )
        if not ticks.transfers.pickups.isdisjoint(self._setting.group_of[visit]):
            raise ValueError(f"{name} can't be relocated, since it may change vehicles; remove it, and use options")
        # Staying in place can come twice: on its own route, and on an empty one of the same kind.
        placements, is_complete = editor.relocations(visit, max_count + 2)
        if not is_complete:
            raise sdtn.TooLargeError(f"{name}: {_TOO_MANY}; give a small limit")
        options = [
            Option(self._setting.in_units(cost), editor.routes_after(way), way, editor.version)
            for cost, way in placements
        ]
        return [option for option in options if self._is_changed_by(option)][
            : None if limit is None else int(max_count)
        ]

    def _is_changed_by(self, option: Option) -> bool:
        """Returns whether the option does more than give a route to another vehicle of the same kind."""
        kind, routes = self._editor.kind, self.routes
        old_routes = {(kind(index), routes[index]) for index in option.routes if index < len(routes) and routes[index]}
        return old_routes != {(kind(index), ids) for index, ids in option.routes.items() if ids}

    def insert(self, id: str, *, exact: bool = True) -> bool:
        """Inserts an unassigned visit's group at its cheapest placement, even if that costs more than its prize.

        Returns False, and changes nothing, if there is no placement. A group that is too large for `options` gets the
        cheapest placement that is found. With `exact=False` any group does, which for a large one is far quicker. That
        heuristic may also miss every placement. Raises ValueError if the visit is on a route.
        """
        return self._editor.insert(self._index_of_unassigned(id), exact)

    def times(self, id: str) -> list[tuple[float, float | None]]:
        """Returns every time at which the visit could start, as a sorted list of `(low, high)` intervals.

        For a visit on a route, those are its starts on the present routes. For one that is left out, they are its
        starts over all placements of its group. A `high` of None means that there is no upper bound. Raises
        `sdtn.TooLargeError` if the group is left out, and has more than 64 visits or too many placements to try.
        """
        slots, is_complete = self._editor.slots(self._setting.index(id))
        if not is_complete:
            raise sdtn.TooLargeError(f"{quoted(id)}: {_TOO_MANY}")
        units = self._setting.ticks.units
        # A missing bound may come back as UNBOUNDED less some travel times, so any time this large counts as none.
        return [(units(low), units(high) if high < UNBOUNDED // 8 else None) for low, high in slots]

    # Any move

    def price(self, routes: Move) -> float | None:
        """Returns the change in cost that a move would make, or None if it is infeasible. It changes nothing.

        `routes` maps the index of a route to the ids that would replace its stops, as in `{0: ["a", "b"], 1: []}`. A
        visit that the move drops is left out, and one that is left out may come in. To open a second empty route of one
        kind of vehicle, use an index past the last route: those indices go through the empty routes again.

        An unknown id or index, a visit on two routes, or half of a group raises an error.
        """
        return Change(self._setting, self._editor, routes).make(False)  # False undoes the move.

    def apply(self, move: Option | Move) -> bool:
        """Makes a move and returns True, or returns False and changes nothing if the move is infeasible.

        `move` is an `Option`, or new routes as `price` takes them. An option is good only for the routes
        that it was made for, and raises ValueError once they have changed.
        """
        if not isinstance(move, Option):
            return Change(self._setting, self._editor, move).make(True) is not None  # True keeps the move.
        if move._version is not self._editor.version:
            raise ValueError("this option is stale: it was made for other routes than the plan has now")
        return self.apply(move.routes) if move._way is None else self._editor.take(move._way)

    def why_not(self, what: str | Move) -> str | None:
        """Returns in words why something does not fit, or None if it does. It changes nothing.

        `what` is the id of a visit, to ask why `insert` finds no placement for it, or new routes as `price` takes them.
        A visit that is on a route gives None.
        """
        ticks = self._setting.ticks
        if isinstance(what, Mapping):
            change = Change(self._setting, self._editor, what)
            return change.fault() if change.make(False) is None else None
        if (visit := self._setting.index(what)) not in self._editor.out:
            return None
        with self.trial():
            if self._editor.insert(visit):
                return None
        routes, choices = self._editor.current_routes(), self._editor.current_choices()
        reason = reasons(ticks, routes, choices, _ENDING, visit)[self._setting.ids[visit]]
        # A reason that begins with the ending is the stock one, which `reasons` gives when it finds no obstacle.
        return "no placement leaves a schedule with all breaks and links" if reason.startswith(_ENDING.how) else reason

    # Frames

    def push(self) -> None:
        """Opens a frame, so that `rollback` can undo the edits that follow or `commit` keep them. Frames nest."""
        self._editor.push()

    def rollback(self) -> None:
        """Closes the innermost frame, and restores the routes that the plan had at its `push`.

        Options that were good then are good again. Raises RuntimeError if there is no `push` to match.
        """
        self._close_frame(False)

    def commit(self) -> None:
        """Closes the innermost frame, and keeps the edits since its `push`. An outer frame can still undo them.

        Raises RuntimeError if there is no `push` to match.
        """
        self._close_frame(True)

    def _close_frame(self, keeps: bool) -> None:
        if self._editor.depth <= self._floor:
            detail = ": the open frame belongs to a trial" if self._floor else ""
            raise RuntimeError("rollback or commit without a push" + detail)
        self._editor.close_frame(keeps)

    @contextlib.contextmanager
    def trial(self) -> Iterator[Self]:
        """Opens a frame for a `with` block, and undoes all of the block's edits when it ends.

        The `with` statement yields the plan itself. Frames that the block leaves open are rolled back too.
        """
        self.push()
        outer_floor, depth = self._floor, self._editor.depth
        self._floor = depth
        try:
            yield self
        finally:
            while self._editor.depth >= depth:
                self._editor.close_frame(False)
            self._floor = min(outer_floor, self._editor.depth)

    # The whole plan

    def improve(self, time_limit: float | None = None, iterations: int | None = None, seed: int = 0) -> None:
        """Runs the search of `solve` from the present routes, and takes its result if that lowers `objective()`.

        The search ends after `time_limit` seconds or after `iterations`, whichever comes first. With neither it takes
        10 seconds. `seed` seeds its random numbers. Ctrl-C stops the search, and KeyboardInterrupt is raised after any
        better routes have been taken.
        """
        check_budget(time_limit, iterations, seed)
        time_limit = DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit
        setting, editor, old_objective = self._setting, self._editor, self.objective()
        job = Job(
            time_limit, iterations, int(seed), setting.solver, editor.current_routes(), None, editor.current_choices()
        )
        with reraising_rule_errors():
            result = search(setting.ticks, job, lambda progress: False)
        if result.error:
            raise result.error
        editor.push()
        try:
            editor.adopt(result.routes, result.choices, False)  # False lets breaks move to cheaper places.
        finally:
            editor.close_frame(self.objective() < old_objective)
        if result.interrupted:
            raise KeyboardInterrupt

    def solution(self, schedule: str | None = None) -> Solution:
        """Returns the routes as a `Solution`, with their times and a reason for each visit that is left out.

        `schedule` chooses which times it states: "earliest", "compact", "cheapest" or "latest". The default has the
        least cost.
        """
        style = None if schedule is None else validate.choice(schedule, "schedule", SCHEDULES)
        ticks, routes, choices = self._setting.ticks, self._editor.current_routes(), self._editor.current_choices()
        solution = scheduled(ticks, routes, choices, style, keeps_times=True)
        solution = replace(solution, reasons=reasons(ticks, routes, choices, _ENDING))
        return solution_with_problem(self.problem, self._setting.start.compared(routes, solution))

    def record(self, path: PathLike) -> sdtn.Recording:
        """Starts to write the plan's calls of the engine to a trace at `path`, for the profiler to replay.

        Call it outside any frame. It returns the recording, which ends when you close it or leave its `with` block.
        `improve` is not recorded, since it runs on a network of its own.
        """
        return self._editor.record(path)

    def copy(self) -> Self:
        """Returns an independent plan with the same routes, and no open frames."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _editor=self._editor.copy(), _floor=0)
        return twin

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = self.copy()
        vars(twin).update(deepcopy(self._attributes(), memo))
        return twin

    def _attributes(self) -> dict[str, Any]:
        """Returns the attributes that the user has set on this plan, which copies and pickles keep."""
        return {key: value for key, value in vars(self).items() if key not in ("_setting", "_editor", "_floor")}

    def __getstate__(self) -> dict[str, Any]:
        """Returns what a pickle stores: the problem, the routes and their choices, but no compiled state."""
        setting, editor = self._setting, self._editor
        routes = [(editor.kind(k), editor.visits(k)) for k, stops in enumerate(self.routes) if stops]
        state = stored.to_store(routes, editor.current_choices())
        state |= {"problem": setting.problem, "solver": setting.solver, "now": setting.now}
        if setting.rule:
            state["rule"] = setting.rule
        if setting.options.in_use():
            state["replanning"] = vars(setting.options)
        return state | {
            "given": setting.initial if setting.now is not None or setting.options.in_use() else None,
            "attributes": self._attributes(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] not in stored.VERSIONS:
            raise ValueError(f"this plan was stored in version {state['version']}; upgrade sdtn to read it")
        arguments = state["problem"], state["given"], state["solver"], state["now"], state.get("rule")
        self._setting = Setting(*arguments, Replanning(**state.get("replanning", {})))
        self._editor, self._floor = self._setting.editor(), 0
        self._editor.adopt(*stored.from_store(self._setting.ticks, state), True)  # True moves breaks only to fit.
        vars(self).update(state["attributes"])

    def __repr__(self) -> str:
        visit_count, route_count = len(self._setting.ids), sum(map(bool, self.routes))
        noun = "route" if route_count == 1 else "routes"
        served = f"{visit_count - len(self._editor.out)} of {visit_count} visits on {route_count} {noun}"
        return f"<sdtn_vrp.Plan {self.problem.name!r}: {served}, cost {self.cost:.10g}>"

    def __str__(self) -> str:
        def line(label: str, names: tuple[str, ...]) -> str:
            more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
            return printable(f"  {label}: {', '.join(names[:_SHOWN])}{more}")

        routes = [route for route in self.routes if route]
        lines = [line(f"{index} {self.vehicle(index)}", route) for index, route in enumerate(routes[:_SHOWN])]
        if len(routes) > _SHOWN:
            lines.append(f"  and {len(routes) - _SHOWN} more routes")
        if self.unassigned:
            lines.append(line("out", self.unassigned))
        return "\n".join([repr(self), *lines])
