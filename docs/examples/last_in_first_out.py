"""A rule for a van with one door: what was loaded last must be delivered first. It takes any problem with shipments."""

import argparse
from pathlib import Path

import sdtn_vrp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("problem", nargs="?", default=Path(__file__).with_name("transport.json"))
problem = sdtn_vrp.read(parser.parse_args().problem)
delivery_of = {shipment.pickup: shipment.delivery for shipment in problem.shipments}
deliveries = set(delivery_of.values())


def last_in_first_out(vehicle: str, visits: tuple[str, ...]) -> bool:
    stack = []
    for visit in visits:
        if visit in delivery_of:
            stack.append(delivery_of[visit])
        elif visit in deliveries and stack.pop() != visit:
            return False
    return True


solution = sdtn_vrp.solve(problem, iterations=2000, rule=last_in_first_out)
print(solution.cost, sdtn_vrp.check(problem, solution, rule=last_in_first_out).valid)
