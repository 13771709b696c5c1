"""Solves vehicle routing problems with several windows, duration limits and synchronised visits, on the sdtn engine.

Build a `Problem` from `Vehicle` and `Visit` objects, or `read` one from a file. `solve` returns a `Solution`, which
`check` verifies and `plot` draws. `Plan` and `operators` are for writing a heuristic of your own.
"""

from sdtn import __version__ as __version__
from sdtn_vrp import operators
from sdtn_vrp._check import Verdict, check
from sdtn_vrp._display.plot import plot
from sdtn_vrp._editing.option import Option
from sdtn_vrp._formats import read, read_solution, write, write_solution
from sdtn_vrp._instances.extract import Sample, extract
from sdtn_vrp._instances.generate import generate
from sdtn_vrp._model import (
    Break,
    Driver,
    Link,
    Loading,
    Lock,
    Problem,
    Profile,
    Reload,
    Resource,
    Rest,
    Series,
    Shipment,
    Traffic,
    Transfer,
    Vehicle,
    Visit,
    Weights,
)
from sdtn_vrp._plan import Plan
from sdtn_vrp._roads import with_roads
from sdtn_vrp._search.driver.job import Progress
from sdtn_vrp._solution import Change, Route, Solution, Stop
from sdtn_vrp._solve import solve

__all__ = [
    "Break",
    "Change",
    "Driver",
    "Link",
    "Loading",
    "Lock",
    "Option",
    "Plan",
    "Problem",
    "Profile",
    "Progress",
    "Reload",
    "Resource",
    "Rest",
    "Route",
    "Sample",
    "Series",
    "Shipment",
    "Solution",
    "Stop",
    "Traffic",
    "Transfer",
    "Vehicle",
    "Verdict",
    "Visit",
    "Weights",
    "check",
    "extract",
    "generate",
    "operators",
    "plot",
    "read",
    "read_solution",
    "solve",
    "with_roads",
    "write",
    "write_solution",
]
