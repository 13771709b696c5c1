"""Writes a solution as GeoJSON, so that it can be shown on a map."""

import itertools
import json
import math
from typing import Any

from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.table import Row, left_out_row, steps_and_rows
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import SolutionParts

Line = list[list[float]]  # Each point is a longitude and a latitude.


def check_degrees(problem: Problem) -> None:
    """Raises ValueError unless the problem's locations are longitudes and latitudes."""
    if problem.locations is None or problem.coordinates != "lonlat":
        raise ValueError('GeoJSON needs locations in longitude and latitude, with "coordinates": "lonlat"')


def _cut_at_date_line(points: Line) -> list[Line]:
    """Returns the pieces of a line that takes the short way between its points, as RFC 7946 asks in 3.1.9."""
    pieces = [[points[0]]]
    for (longitude, latitude), next_point in itertools.pairwise(points):
        if abs(next_point[0] - longitude) > 180:
            edge = math.copysign(180, longitude)
            width = next_point[0] + 2 * edge - longitude
            crossing = latitude + (next_point[1] - latitude) * ((edge - longitude) / width if width else 0)
            pieces[-1].append([edge, crossing])
            pieces.append([[-edge, crossing]])
        pieces[-1].append(next_point)
    return pieces


def _line(points: Line) -> dict[str, Any]:
    """Returns the GeoJSON geometry of a line through these points. A single point is given twice."""
    pieces = _cut_at_date_line(points if len(points) > 1 else points * 2)
    if len(pieces) > 1:
        return {"type": "MultiLineString", "coordinates": pieces}
    return {"type": "LineString", "coordinates": pieces[0]}


def _feature(geometry: dict[str, Any], properties: Row) -> str:
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}, ensure_ascii=False)


def write_geojson(solution: SolutionParts, problem: Problem) -> str:
    """Returns GeoJSON with a line for each route, and a point for each stop and each visit that is left out.

    Routes run straight from stop to stop. Breaks and rests have no location, so they are not shown. The problem must
    have passed `check_degrees`.
    """
    assert problem.locations is not None
    view, points, features = SolutionView(problem, solution), problem.locations.tolist(), []
    for number, route in enumerate(view.solution.routes):
        if path := [points[place] for place in view.path(number) if place is not None]:
            properties = {"kind": "route", "route": number + 1, "vehicle": route.vehicle}
            features.append(_feature(_line(path), properties | {"start": route.start, "end": route.end}))
    stops = [(view.ticks.visits[step.visit], row) for step, row in steps_and_rows(view) if step.visit is not None]
    stops += [(visit, left_out_row(view, visit)) for visit in map(problem.visits.__getitem__, view.left_out)]
    features += [_feature({"type": "Point", "coordinates": points[visit.location]}, row) for visit, row in stops]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
