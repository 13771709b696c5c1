"""Searches in which some visits must stay out: what those cost the search, and which are chosen."""

import dataclasses
import math

import numpy as np
import pytest

import sdtn
from problems import case, solved
from sdtn_vrp import Link, Problem, Shipment, Vehicle, Visit
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._timing.underway.locks import ticks_of

ITERATIONS = 20_000


def work_of(problem):
    """Returns the steps that a search takes after its first routes. They stand for its time, and have no noise."""
    run = Run(ticks_of(problem), None, ITERATIONS, 0, sdtn.Network())
    list(run.construct())
    before = run.search.work_done()
    list(run.anneal())
    return run.search.work_done() - before


def day_with(visits=(), **more):
    """Returns a day of 300 visits that all fit, with these besides. Location 301 lies far away."""
    places = [*np.random.default_rng(0).integers(0, 100, (301, 2)).tolist(), [400, 400]]
    plain = [Visit(k, k, service=5, demand=1, windows=[(k, k + 300)]) for k in range(1, 301)]
    vans = [
        Vehicle(f"of {size}", 0, 0, count=20, capacity=size, shift=(0, 2000), max_distance=600) for size in (15, 20)
    ]
    return Problem(locations=places, vehicles=vans, visits=[*plain, *visits], **more)


def test_a_shipment_that_fits_no_vehicle_takes_a_small_share_of_the_work():
    problem = case("hopeless-shipment")
    fitting = [*problem.visits[:-1], dataclasses.replace(problem.visits[-1], demand=1)]
    assert work_of(problem) < 1.3 * work_of(dataclasses.replace(problem, visits=fitting))


@pytest.mark.parametrize(
    "hopeless",
    [
        {"visits": [Visit("x", 301)]},
        {"visits": [Visit("x", 1, demand=12), Visit("y", 2, demand=12)], "links": [Link("x", "y", vehicles="same")]},
        {"visits": [Visit("x", 1), Visit("y", 301)], "shipments": [Shipment("x", "y")]},
        {"visits": [Visit("x", 1), Visit("y", 2)], "shipments": [Shipment("x", "y", max_ride=1)]},
        {"visits": [Visit(f"x{k}", k) for k in range(45)], "links": [Link("x0", f"x{k}", 0, 0) for k in range(1, 45)]},
    ],
    ids=["too far", "too heavy together", "a delivery too far", "too long a ride", "a crew larger than the fleet"],
)
def test_so_does_any_other_group_that_cannot_be_served(hopeless):
    assert work_of(day_with(**hopeless)) < 1.3 * work_of(day_with())


def test_a_visit_that_only_another_can_lead_to_is_still_served():
    """Alone it finds no place, since no road leads to it from the depot."""
    distances = np.full((40, 40), 10.0) - 10 * np.eye(40)
    distances[:, 39], distances[38, 39], distances[39, 39] = math.inf, 10, 0
    visits = [Visit(k, k, demand=1) for k in range(1, 40)]
    problem = Problem(distances=distances, vehicles=[Vehicle("van", 0, 0, count=9, capacity=5)], visits=visits)
    assert solved(problem, 5000).unassigned == ()


def test_a_fleet_that_is_just_too_small_is_no_dearer_than_with_vroom():
    solution = solved(case("overbooked"), 300_000)
    assert len(solution.unassigned) == 1
    assert solution.cost <= 6245
