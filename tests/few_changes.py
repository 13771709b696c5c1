"""Mixed days that are planned anew several times over with the options for few changes, and what must then hold.

`python tests/few_changes.py 5000` tries that many days.
"""

import pickle
import random
import sys
import warnings

import pytest

import mixed
import replanning
from sdtn_vrp import Plan, check, solve


def starts_of(problem, solution):
    visits = {visit.id for visit in problem.visits}
    return {stop.id: stop.start for route in solution.routes for stop in route.visits if stop.id in visits}


def first_alternative(problem):
    """Maps the id of each visit to that of the first one in its list of alternatives."""
    return {visit.id: visit.id for visit in problem.visits} | {n: ids[0] for ids in problem.alternatives for n in ids}


def time_change(problem, old, new, tolerance):
    leader = first_alternative(problem)
    before = {leader[name]: start for name, start in starts_of(problem, old).items()}
    moves = (abs(start - before[leader[n]]) for n, start in starts_of(problem, new).items() if leader[n] in before)
    return sum(max(move - tolerance, 0) for move in moves)


def least_driver_changes(problem, old, new):
    """Counts the visits that have another driver by name. That misses a change among the routes of one entry."""
    leader, driver = first_alternative(problem), {v.id: v.driver or v.id for v in problem.vehicles}
    before, after = (
        {leader[s.id]: driver[route.vehicle] for route in solution.routes for s in route.visits if s.id in leader}
        for solution in (old, new)
    )
    return sum(before[name] != after[name] for name in before.keys() & after.keys())


def drawn_options(rng):
    return {
        "driver_change_cost": rng.choice([0, 3, 1000]),
        "time_change_cost": rng.choice([0, 0.25, 4]),
        "tolerance": rng.choice([0, 10]),
        "keep_served": rng.random() < 0.6,
        "keep_loads": rng.random() < 0.5,
    }


def plan_anew(seed, sizes=(4, 14)):
    """Plans one day anew three times. On odd seeds a vehicle runs late each time."""
    draft, problem, day = mixed.solved_mix(seed, sizes=sizes, barred=["transfers"])
    rng, now, is_late = random.Random(seed), 0, seed % 2
    options = drawn_options(rng)
    for turn in range(3):
        now += rng.randint(10, 60)
        given = replanning.delayed(day, now, rng) if is_late else day
        when = {} if turn == 0 and seed % 10 == 0 else {"now": now}
        new = solve(problem, iterations=20, initial=given, rule=draft.rule, **when, **options)
        verdict = check(problem, new, rule=draft.rule)
        assert (verdict.faults, verdict.cost) == ([], pytest.approx(new.cost)), verdict

        driver_changes = sum("driver" in change.what for change in new.changes.values())
        time_cost = options["time_change_cost"] * time_change(problem, given, new, options["tolerance"])
        assert new.change_cost == pytest.approx(options["driver_change_cost"] * driver_changes + time_cost)
        assert driver_changes >= least_driver_changes(problem, given, new)
        if not is_late:
            *rank, cost = replanning.rank(problem, new)
            assert (*rank, round(cost + new.change_cost, 6)) <= replanning.rank(problem, day)
            assert not new.late
            assert not (options["keep_served"] and any("out" in change.what for change in new.changes.values()))

        plan = Plan(problem, new, rule=draft.rule, **options)
        again = pickle.loads(pickle.dumps(plan)).solution()
        assert plan.cost == pytest.approx(again.cost + again.change_cost)
        assert check(problem, again, rule=draft.rule).faults == []
        day = new


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, faults = int((sys.argv[2:] or [0])[0]), 0
    for seed in range(first, first + int(sys.argv[1])):
        try:
            plan_anew(seed)
        except (AssertionError, ValueError) as error:
            faults += 1
            print(f"seed {seed}, line {error.__traceback__.tb_next.tb_lineno}: {str(error)[:300]}", flush=True)
    print(f"{faults} faults in {sys.argv[1]} days")
