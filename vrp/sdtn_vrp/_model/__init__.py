"""Holds a routing problem and the records of its solution, by ids and in the user's own units. Imports no other folder.

`records` and `problem` define what a user builds, and `solution` what a user gets back. `validate` and `matrices` check
single values, and `consistency` checks that the parts of a problem fit together.
"""

from sdtn_vrp._model.problem import ROUNDINGS, Problem
from sdtn_vrp._model.records import (
    MAX_VISITS,
    Break,
    Coordinates,
    Driver,
    Facility,
    Link,
    Load,
    Loading,
    Lock,
    Mention,
    Profile,
    Reload,
    Resource,
    Rest,
    Series,
    Shipment,
    Source,
    Span,
    Transfer,
    Vehicle,
    Visit,
    Weights,
    record_of,
)
from sdtn_vrp._model.traffic import Traffic

__all__ = [
    "MAX_VISITS",
    "ROUNDINGS",
    "Break",
    "Coordinates",
    "Driver",
    "Facility",
    "Link",
    "Load",
    "Loading",
    "Lock",
    "Mention",
    "Problem",
    "Profile",
    "Reload",
    "Resource",
    "Rest",
    "Series",
    "Shipment",
    "Source",
    "Span",
    "Traffic",
    "Transfer",
    "Vehicle",
    "Visit",
    "Weights",
    "record_of",
]

# Pickles name this package as the module of each record, so that a record can move between the files of this folder.
for _kind in (
    Break,
    Link,
    Loading,
    Lock,
    Problem,
    Profile,
    Reload,
    Driver,
    Resource,
    Series,
    Rest,
    Shipment,
    Source,
    Traffic,
    Transfer,
    Vehicle,
    Visit,
    Weights,
):
    _kind.__module__ = __name__
