"""Shipments from rows that name each other, as the pickup-and-delivery formats have them."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Shipment, Visit


@dataclass(frozen=True)
class Task:
    """A node's row. Its number is its location, and 0 for a mate is none."""

    line: Line
    number: int
    load: float
    window: tuple[float, float]
    service: float
    pickup: int
    delivery: int

    def visit(self) -> Visit:
        with self.line.blamed():
            return Visit(str(self.number), self.number, service=self.service, windows=[self.window])


def task_of(line: Line, number: int, values: Sequence[float]) -> Task:
    """From its load, opening, closing, service, pickup and delivery."""
    load, opens, closes, service, pickup, delivery = values
    mates = line.whole(pickup, "the pickup's number"), line.whole(delivery, "the delivery's number")
    return Task(line, number, load, line.window(opens, closes), service, *mates)


def check_depot(task: Task) -> None:
    if task.load or task.service or task.pickup or task.delivery:
        task.line.fail("a load, a service time or a shipment at the depot is not supported")


def shipments_of(tasks: Sequence[Task], max_ride: float | None = None) -> list[Shipment]:
    """The first task is the depot's."""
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
