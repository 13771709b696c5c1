"""Warnings about problems that are valid, but probably not what was meant."""

import json
import warnings

import pytest

import sdtn_vrp
from problems import CASES, case, solved


def test_a_type_that_differs_only_in_case_is_named():
    with pytest.warns(UserWarning, match='no vehicle has the type "crane".*one has "Crane"'):
        case("type-case")


def test_a_van_at_the_speed_of_a_jet_is_named_and_a_speed_mends_it():
    with pytest.warns(UserWarning, match='"van" drives at 3,600 km/h'):
        case("lonlat-seconds")
    with warnings.catch_warnings(action="error"):
        (route,) = solved(sdtn_vrp.read(CASES / "lonlat-seconds.json", speed=50)).routes
    assert route.end - route.start == pytest.approx(82.58 / 50 * 3600, abs=1)


@pytest.mark.parametrize(
    ("key", "change", "place"),
    [
        ("visits", {"service_by_type": {"crane": 2.5}}, "'a', in its service_by_type.crane"),
        ("visits", {"setup_by_type": {"crane": 2.5}}, "'a', in its setup_by_type.crane"),
        ("reloads", {"service": 2.5}, "'yard', in its service"),
        ("reloads", {"windows": [[2.5, 90]]}, "'yard', in its windows"),
        ("vehicles", {"rest": {"after_driving": 50, "duration": 2.5}}, "'van', in its rest.duration"),
        ("vehicles", {"max_travel": 2.5}, "'van', in its max_travel"),
        ("vehicles", {"breaks": [{"id": "tea", "duration": 5, "after": [2.5, 9]}]}, r"'van', in its breaks\[0\].after"),
        ("links", {"min_gap": 2.5}, r"links\[0\], in its min_gap"),
        ("shipments", {"max_ride": 2.5}, r"shipments\[0\], in its max_ride"),
    ],
)
def test_rounding_that_moves_any_time_gets_a_warning(read, key, change, place):
    document = {
        "format": "sdtn-vrp/3",
        "decimals": 0,
        "locations": [[0, 0], [10, 0]],
        "vehicles": [{"id": "van", "start": 0, "end": 0, "type": "crane", "reloads": ["yard"]}],
        "visits": [{"id": name, "location": 1} for name in "abcd"],
        "reloads": [{"id": "yard", "location": 0}],
        "links": [{"first": "a", "second": "b"}],
        "shipments": [{"pickup": "c", "delivery": "d"}],
    }
    document[key][0] |= change
    with pytest.warns(UserWarning, match=f"moves the time 2.5 of {place};"):
        read(json.dumps(document))
