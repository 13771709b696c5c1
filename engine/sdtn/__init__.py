"""An incremental engine for simple disjunctive temporal networks.

A `Network` holds time points, each with one or more intervals of allowed times, and constraints t[a] - t[b] <= w
between them. It stays solved while it is edited. `solve` solves a network from scratch by one of the `METHODS`, and
`read` and `write` load and store one. A `Model` states richer temporal constraints over named points.
"""

from sdtn._arguments import HORIZON
from sdtn._errors import FormatError, InfeasibleError, TooLargeError, UnknownError
from sdtn._include import get_include
from sdtn._io.network_file import read, write
from sdtn._io.recording import Recording
from sdtn._layers.answer import Answer, Line
from sdtn._layers.certificates import Certificate
from sdtn._layers.dispatcher import Dispatcher
from sdtn._layers.expression import Expression, Point
from sdtn._layers.formula import Formula, all_of, any_of
from sdtn._layers.minimal import MinimalNetwork
from sdtn._layers.model import Model
from sdtn._layers.times import Interval, Times
from sdtn._methods import METHODS, maximize, solve
from sdtn._network import Curve, Network
from sdtn._results import Conflict, ProbeConflict, Stats
from sdtn._version import __version__ as __version__

__all__ = [
    "HORIZON",
    "METHODS",
    "Answer",
    "Certificate",
    "Conflict",
    "Curve",
    "Dispatcher",
    "Expression",
    "FormatError",
    "Formula",
    "InfeasibleError",
    "Interval",
    "Line",
    "MinimalNetwork",
    "Model",
    "Network",
    "Point",
    "ProbeConflict",
    "Recording",
    "Stats",
    "Times",
    "TooLargeError",
    "UnknownError",
    "all_of",
    "any_of",
    "get_include",
    "maximize",
    "read",
    "solve",
    "write",
]
