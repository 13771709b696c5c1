"""An incremental engine for simple disjunctive temporal networks."""

from sdtn._arguments import HORIZON
from sdtn._errors import FormatError, InfeasibleError, UnknownError
from sdtn._methods import METHODS, solve
from sdtn._network import Network
from sdtn._network_file import read, write
from sdtn._results import Conflict, Stats

__all__ = [
    "HORIZON",
    "METHODS",
    "Conflict",
    "FormatError",
    "InfeasibleError",
    "Network",
    "Stats",
    "UnknownError",
    "read",
    "solve",
    "write",
]
