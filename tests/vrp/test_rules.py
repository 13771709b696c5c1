"""What a rule declares decides the search's fast paths, and what it leaves out costs only time."""

import dataclasses

import pytest

from problems import on_a_line
from sdtn_vrp import Visit
from sdtn_vrp._jobs.parts import Partitioner
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, ProblemRule
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._ticks import Ticks

VISITS = [Visit(str(k), 1 + k % 5) for k in range(400)]
ROUTES = [(0, list(range(k, k + 40))) for k in range(0, 400, 40)]


class Forgetful(ProblemRule):
    """It declares nothing but that it is used."""

    is_used = True


def fast_paths_taken(ticks):
    tables = Tables(ticks)
    is_divided = bool(Partitioner(tables, 0).partition(ROUTES, 2))
    are_routes_apart = len(ticks.coupling.independent_sets(ROUTES)) == len(ROUTES)
    return [
        tables.is_timeless,
        not tables.has_route_rules,
        not tables.has_timing,
        is_divided,
        are_routes_apart,
    ]


def test_a_problem_without_rules_takes_every_fast_path():
    ticks = Ticks.read(on_a_line(VISITS))
    assert (ticks.fast_paths, all(fast_paths_taken(ticks))) == (EVERY_FAST_PATH, True)


def test_a_rule_that_declares_nothing_gets_no_fast_path_and_couples_all_routes():
    ticks = dataclasses.replace(Ticks.read(on_a_line(VISITS)), closed_roads=Forgetful())
    assert not any(fast_paths_taken(ticks))


def test_ticks_and_their_rules_never_change():
    ticks = Ticks.read(on_a_line([Visit("a", 1, release=5)]))
    for record, name in ((ticks, "windows"), (ticks.releases, "times"), (ticks.underway, "committed")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(record, name, None)
