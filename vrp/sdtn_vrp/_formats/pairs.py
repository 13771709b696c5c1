"""Builds shipments for the pickup-and-delivery formats, in which the rows of a pickup and its delivery name each other.

The *mate* of a node is the other end of its shipment.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Shipment, Visit


@dataclass(frozen=True)
class Task:
    """A `Task` holds the row of one node, which is a pickup, a delivery or the depot."""

    line: Line
    number: int  # The node's number is also the index of its location. The depot is 0.
    load: float  # A pickup has the shipment's load, and its delivery has the negative of that.
    window: tuple[float, float]
    service: float
    pickup: int  # A delivery has the number of its pickup here. Other nodes have 0.
    delivery: int  # A pickup has the number of its delivery here. Other nodes have 0.

    def visit(self) -> Visit:
        """Returns the node as a visit whose id is its number. It has no load, since that belongs to the shipment."""
        with self.line.blamed():
            return Visit(str(self.number), self.number, service=self.service, windows=[self.window])


def task_of(line: Line, number: int, values: Sequence[float]) -> Task:
    """Returns the task whose `values` are its load, opening, closing, service time, pickup and delivery."""
    load, opens, closes, service, pickup, delivery = values
    mates = line.whole(pickup, "the pickup's number"), line.whole(delivery, "the delivery's number")
    return Task(line, number, load, line.window(opens, closes), service, *mates)


def check_depot(task: Task) -> None:
    """Fails if the depot's row has a load, a service time or a mate."""
    if task.load or task.service or task.pickup or task.delivery:
        task.line.fail("a load, a service time or a shipment at the depot is not supported")


def shipments_of(tasks: Sequence[Task], max_ride: float | None = None) -> list[Shipment]:
    """Returns a shipment for each pickup, and fails unless all mates name each other and agree on the load.

    `tasks[k]` must be node k, so the depot comes first. Every shipment gets the same `max_ride`.
    """
    check_depot(tasks[0])
    shipments = []
    for task in tasks[1:]:
        if bool(task.pickup) == bool(task.delivery):
            task.line.fail("a node must name either its pickup or its delivery")
        if (number := task.pickup or task.delivery) >= len(tasks):
            task.line.fail("the other end of this shipment is not in the file; is it cut short?")
        mate = tasks[number]
        if (mate.delivery if task.pickup else mate.pickup) != task.number:
            task.line.fail(f"the other end of this shipment, on line {mate.line.number}, does not name it in turn")
        if task.delivery:
            if task.load < 0 or mate.load != -task.load:
                task.line.fail(f"the load of {task.load} is not what line {mate.line.number} delivers, {-mate.load}")
            shipments.append(Shipment(str(task.number), str(number), task.line.amount(task.load, "a load"), max_ride))
    return shipments
