import pytest

from problems import on_a_line
from sdtn_vrp import Link, Vehicle, Visit, solve

VAN = Vehicle("van", 0, 0, capacity=10, skills=["drive"], shift=(0, 500), max_duration=90)
FITTER = Vehicle("fitter", 0, 0, skills=["fit"], shift=(0, 200))
DROP = Visit("drop", 1, skill="drive", windows=[(240, 300)])


@pytest.mark.parametrize(
    ("visits", "links", "reason"),
    [
        ([Visit("x", 1, skill="fly")], [], "no vehicle has the skill fly"),
        ([Visit("x", 1, skill="drive", demand=11)], [], "its demand of 11 is more than any vehicle that can serve it"),
        ([Visit("x", 1), Visit("y", 1, skill="fly")], [Link("x", "y")], "it is linked to y, which can't be served"),
        (
            [DROP, Visit("x", 1, skill="fit")],
            [Link("drop", "x", 0, 10)],
            "x can't start before drop; fitter needs 10 from the start of x to its return; "
            "drop can't start before 240; the shift of fitter ends at 200",
        ),
        (
            [Visit("x", 5, skill="drive")],
            [],
            "van needs 100 from its departure to its return by way of x; van may be out for at most 90",
        ),
        ([Visit("x", 3, skill="fit", windows=[(0, 20)])], [], "the shift of fitter starts at 0; x must start by 20"),
        (
            [Visit("x", 1, windows=[(0, 9), (40, 49)]), Visit("y", 1, windows=[(20, 29)])],
            [Link("x", "y", 0, 0)],
            "x must start from 0 to 9 or from 40 to 49; y must start from 20 to 29",
        ),
        (
            [DROP, Visit("x", 1, skill="drive")],
            [Link("drop", "x", vehicles="different")],
            "drop and x need different vehicles, and only one can serve them",
        ),
        (
            [Visit("y", 1, skill="drive", demand=6), Visit("x", 2, skill="drive", demand=6)],
            [],
            "no vehicle that could serve x has capacity left for its demand of 6",
        ),
        (
            [Visit("y", 1, skill="fit", windows=[(50, 50)]), Visit("x", 2, skill="fit", windows=[(50, 55)])],
            [],
            "At the smallest detour, first on fitter: fitter needs 10 from the start of x to y",
        ),
    ],
)
def test_a_visit_left_out_has_a_reason_in_the_users_terms(visits, links, reason):
    assert reason in solve(on_a_line(visits, [VAN, FITTER], links), iterations=100).reasons["x"]
