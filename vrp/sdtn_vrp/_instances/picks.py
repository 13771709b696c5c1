"""Says which networks suit each `--pick` of the two commands that extract SDTP instances."""

import hashlib

import numpy as np

import sdtn

PICKS = ("spread", "infeasible", "disjunctive", "slowest")


def fingerprint(net: sdtn.Network) -> bytes:
    """Returns a hash of the network's domains and constraints. It does not depend on the order of the constraints."""
    offsets, bounds, rows = net.to_arrays()
    return hashlib.sha256(b"".join(array.tobytes() for array in (offsets, bounds, rows[np.lexsort(rows.T)]))).digest()


def _without_gaps(net: sdtn.Network) -> sdtn.Network:
    """Returns a copy of the network in which each point may have any time from its first to its last."""
    offsets, bounds, rows = net.to_arrays()
    has_domain = offsets[:-1] < offsets[1:]
    spans = np.column_stack([bounds[offsets[:-1][has_domain], 0], bounds[offsets[1:][has_domain] - 1, 1]])
    return sdtn.Network.from_arrays(np.insert(np.cumsum(has_domain), 0, 0), spans, rows)


def suits(net: sdtn.Network, pick: str) -> bool:
    """Returns whether the network has the verdict that this pick asks for. A *disjunctive* one is infeasible only
    because of the gaps between its domains.
    """
    if pick == "disjunctive":
        return not net.solve() and _without_gaps(net).solve()
    return pick != "infeasible" or not net.solve()
