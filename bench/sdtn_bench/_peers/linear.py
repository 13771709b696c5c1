"""Has two peers find the least cost of a network: HiGHS as a linear program, and OR-Tools as a minimum-cost flow.

Except for `least_cost_over_domains`, every point must have exactly one domain. The cost is the sum of the penalties. A
penalty (a, b, w, rate) costs `rate` for each tick by which t[a] - t[b] exceeds w, and an end that is None stands for
time zero.
"""

import math
import time
from typing import Any

import numpy as np

import sdtn
from sdtn._extras import require


class Highs:
    """Holds a network as a solved linear program in HiGHS, which keeps its basis from one probe to the next.

    Each point has a column for its time, and each penalty has one for the ticks by which it is violated. `cost` is the
    network's least cost.
    """

    def __init__(self, net: sdtn.Network) -> None:
        self.api = require("highspy", "peers")
        self.model = self.api.Highs()
        self.model.setOptionValue("output_flag", False)
        self.model.setOptionValue("threads", 1)
        for low, high in net.to_arrays()[1].tolist():
            # A bound at the engine's HORIZON stands for no bound.
            self.model.addVar(*(np.sign(t) * np.inf if abs(t) == sdtn.HORIZON else t for t in (low, high)))
        # This maps the handle of each constraint to the index of its row and its weight.
        self.rows = {handle: self._add_row({a: 1, b: -1}, w) for handle, (a, b, w) in net.constraints().items()}
        for first, second, w, rate in net.penalties().values():
            # The new column costs `rate`, and is at least 0 and at least t[first] - t[second] - w.
            self.model.addCol(rate, 0, np.inf, 0, [], [])
            self._add_row({first: 1, second: -1, self.model.getNumCol() - 1: -1}, w)
        self.model.run()
        self.cost: int = round(self.model.getObjectiveValue())

    def _add_row(self, factors: dict[Any, int], w: int) -> tuple[int, int]:
        """Adds the row "sum of factor * column <= w", and returns its index and `w`.

        `factors` goes by column. The key None stands for time zero, and is dropped.
        """
        factors.pop(None, None)
        self.model.addRow(-np.inf, w, len(factors), list(factors), list(factors.values()))
        return self.model.getNumRow() - 1, w

    def probe_cost(self, handle: int, w: int) -> int | None:
        """Returns the change in the least cost if this constraint had the weight `w`, or None if that is infeasible.

        The constraint then gets its old weight back.
        """
        row, old_weight = self.rows[handle]
        self.model.changeRowBounds(row, -np.inf, w)
        self.model.run()
        is_solved = self.model.getModelStatus() == self.api.HighsModelStatus.kOptimal
        change = round(self.model.getObjectiveValue()) - self.cost if is_solved else None
        self.model.changeRowBounds(row, -np.inf, old_weight)
        return change


def min_cost_flow(net: sdtn.Network) -> Any:
    """Returns an unsolved OR-Tools flow problem that is the dual of finding the network's least cost.

    After its `solve`, its `optimal_cost` is minus the least cost. Each point is a node, and time zero is the last node.
    """
    flow = require("ortools.graph.python.min_cost_flow", "peers").SimpleMinCostFlow()
    _, bounds, constraints = net.to_arrays()
    zero = len(bounds)
    penalty_arcs = [(*(zero if end is None else end for end in row[:2]), *row[2:]) for row in net.penalties().values()]
    hard_rows = constraints.tolist()
    for point, (low, high) in enumerate(bounds.tolist()):
        hard_rows += [(point, zero, high), (zero, point, -low)]
    # A constraint or a bound has no limit on its flow, so its arc gets the capacity of all penalties together.
    total_rate = sum(arc[3] for arc in penalty_arcs)
    hard_arcs = [(*row, total_rate) for row in hard_rows if row[2] < sdtn.HORIZON]
    tails, heads, costs, capacities = np.array(penalty_arcs + hard_arcs).T
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    return flow


def least_cost_over_domains(net: sdtn.Network, seconds: float) -> tuple[int | None, bool, float]:
    """Has HiGHS look for the least cost of a network whose points may have several domains, within this time limit.

    Returns the least cost that it finds or None, whether it has proved that, and its seconds without the building of
    the model. Each domain of such a point gets a binary variable, and the time lies between the chosen domain's ends.
    """
    model = require("highspy", "peers").Highs()
    model.silent()
    model.setOptionValue("time_limit", float(seconds))
    model.setOptionValue("mip_rel_gap", 0.0)
    times: dict[int | None, Any] = {None: 0}
    for point in net.points():
        domains = net.domains(point)
        times[point] = model.addVariable(domains[0][0], domains[-1][1])
        if len(domains) > 1:
            choices = [(model.addBinary(), *domain) for domain in domains]
            model.addConstr(model.qsum(is_chosen for is_chosen, _, _ in choices) == 1)
            model.addConstr(times[point] >= model.qsum(low * is_chosen for is_chosen, low, _ in choices))
            model.addConstr(times[point] <= model.qsum(high * is_chosen for is_chosen, _, high in choices))
    for a, b, w in net.constraints().values():
        model.addConstr(times[a] - times[b] <= w)
    for first, second, w, rate in net.penalties().values():
        model.addConstr(times[first] - times[second] - model.addVariable(obj=rate) <= w)
    started = time.perf_counter()
    model.run()
    elapsed, cost = time.perf_counter() - started, model.getInfo().objective_function_value
    return round(cost) if math.isfinite(cost) else None, model.getModelStatus().name == "kOptimal", elapsed
