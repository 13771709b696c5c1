"""The least cost of a network with one domain a point: as a linear program in HiGHS, and as a flow in OR-Tools."""

from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require


class Highs:
    """It keeps its basis from one question to the next. A penalty has a column for the ticks by which it is broken."""

    def __init__(self, net: sdtn.Network) -> None:
        self.api = require("highspy", "peers")
        self.model = self.api.Highs()
        self.model.setOptionValue("output_flag", False)
        self.model.setOptionValue("threads", 1)
        for low, high in net.to_arrays()[1].tolist():
            self.model.addVar(*(np.sign(t) * np.inf if abs(t) == sdtn.HORIZON else t for t in (low, high)))
        self.rows = {handle: self._add_row({a: 1, b: -1}, w) for handle, (a, b, w) in net.constraints().items()}
        for first, second, w, rate in net.penalties().values():
            self.model.addCol(rate, 0, np.inf, 0, [], [])
            self._add_row({first: 1, second: -1, self.model.getNumCol() - 1: -1}, w)
        self.model.run()
        self.cost: int = round(self.model.getObjectiveValue())

    def _add_row(self, factors: dict[Any, int], w: int) -> tuple[int, int]:
        factors.pop(None, None)
        self.model.addRow(-np.inf, w, len(factors), list(factors), list(factors.values()))
        return self.model.getNumRow() - 1, w

    def probe_cost(self, handle: int, w: int) -> int | None:
        """With this weight on that constraint."""
        row, old = self.rows[handle]
        self.model.changeRowBounds(row, -np.inf, w)
        self.model.run()
        is_solved = self.model.getModelStatus() == self.api.HighsModelStatus.kOptimal
        change = round(self.model.getObjectiveValue()) - self.cost if is_solved else None
        self.model.changeRowBounds(row, -np.inf, old)
        return change


def min_cost_flow(net: sdtn.Network) -> Any:
    """Ready to `solve`, after which `optimal_cost` is minus the least cost. Time zero is the last node."""
    flow = require("ortools.graph.python.min_cost_flow", "peers").SimpleMinCostFlow()
    _, bounds, constraints = net.to_arrays()
    zero = len(bounds)
    arcs = [(*(zero if end is None else end for end in row[:2]), *row[2:]) for row in net.penalties().values()]
    hard = constraints.tolist()
    for point, (low, high) in enumerate(bounds.tolist()):
        hard += [(point, zero, high), (zero, point, -low)]
    plenty = sum(arc[3] for arc in arcs)
    tails, heads, costs, capacities = np.array(arcs + [(*row, plenty) for row in hard if row[2] < sdtn.HORIZON]).T
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    return flow
