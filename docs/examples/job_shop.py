"""A tabu search for job shops in Numba, on `critical_path` and `probe_earliest`. Machines may have downtime.

Run it on a file that has the numbers of jobs and machines in its first line, and then a line for each job, with a
machine and a duration for each task. Without a file it makes a random shop.
"""

import sys
from typing import NamedTuple

import numba
import numpy as np

import sdtn


class Shop(NamedTuple):
    """A `Shop` holds the order of the tasks on each machine, as a linked list. Its arrays are indexed by point.

    The points below `end` are the starts of the tasks. The point `end` follows every machine's last task, so its
    earliest time is the makespan. The remaining points each stand before one machine's first task.
    """

    end: int
    duration: np.ndarray
    previous: np.ndarray
    next: np.ndarray
    handle: np.ndarray  # This is the handle of the constraint from each point to the next on its machine.


def read(path):
    """Returns an array of (machine, duration), by job and task."""
    jobs, tasks, *numbers = np.fromfile(path, np.int64, sep=" ").tolist()
    return np.reshape(numbers, (jobs, tasks, 2))


def build(jobs, downtime=()):
    """Returns a network and a `Shop` with a first order. A machine closes at each (from, until) in its `downtime`."""
    machine, duration = jobs.reshape(-1, 2).T
    end, tasks_a_job, machine_count = len(machine), jobs.shape[1], machine.max() + 1
    net = sdtn.Network()
    for _ in range(end + 1 + machine_count):
        net.add_point()
    shop = Shop(end, np.pad(duration, (0, 1 + machine_count)), *np.full((3, net.num_points), -1))
    for task in range(end):
        for closes, opens in downtime[machine[task]] if downtime else ():
            net.remove_domain(task, closes - duration[task] + 1, opens - 1)  # A task is never interrupted.
        if task % tasks_a_job:
            net.add_constraint(task - 1, task, -duration[task - 1])
    for number in range(machine_count):  # At first, each machine takes the tasks that come early in their jobs first.
        tasks = sorted(np.flatnonzero(machine == number), key=lambda task: task % tasks_a_job)
        for a, b in zip([end + 1 + number, *tasks], [*tasks, end], strict=True):
            join(net, shop, a, b)
    return net, shop


@numba.njit
def join(net, shop, a, b):
    """Makes `b` the next after `a` on their machine."""
    shop.next[a], shop.previous[b] = b, a
    shop.handle[a] = net.add_constraint(a, b, -shop.duration[a])


@numba.njit
def makespan_after_swap(net, shop, a, below):
    """Returns the makespan if task `a` changed places with the next one, or None unless that is below `below`."""
    before, b, after = shop.previous[a], shop.next[a], shop.next[shop.next[a]]
    add = (before, b, -shop.duration[before]), (b, a, -shop.duration[b]), (a, after, -shop.duration[a])
    return net.probe_earliest(shop.end, add, (shop.handle[before], shop.handle[a], shop.handle[b]), below)


@numba.njit
def swap(net, shop, a):
    before, b, after = shop.previous[a], shop.next[a], shop.next[shop.next[a]]
    for point in (before, a, b):
        net.remove_constraint(shop.handle[point])
    for first, second in ((before, b), (b, a), (a, after)):
        join(net, shop, first, second)


@numba.njit
def tabu_search(net, shop, iterations):
    """Returns the least makespan that it finds, and the number of swaps that it has tried."""
    np.random.seed(0)
    tabu_until = np.zeros((shop.end, shop.end), np.int32)  # Task a may not be swapped behind b until this iteration.
    best, tried = net.earliest(shop.end), 0
    for iteration in range(iterations):
        # Only a swap of two neighbours on the critical path can lower the makespan.
        chosen, least, fallback = -1, sdtn.HORIZON, -1
        for handle in net.critical_path(shop.end):
            a, b, _ = net.constraint(handle)
            if handle == shop.handle[a] and a < shop.end and b < shop.end:
                # A tabu swap counts only if it beats the best so far.
                is_tabu, tried = tabu_until[a, b] > iteration, tried + 1
                makespan = makespan_after_swap(net, shop, a, min(least, best) if is_tabu else least)
                if makespan is not None:
                    chosen, least = a, makespan
                elif is_tabu:
                    fallback = a
        if chosen < 0 and (fallback < 0 or makespan_after_swap(net, shop, fallback, sdtn.HORIZON) is None):
            break
        chosen = fallback if chosen < 0 else chosen
        tabu_until[shop.next[chosen], chosen] = iteration + np.random.randint(10, 30)
        swap(net, shop, chosen)
        best = min(best, net.earliest(shop.end))
    return best, tried


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    random_jobs = np.dstack([[rng.permutation(10) for _ in range(10)], rng.integers(1, 100, (10, 10))])
    net, shop = build(read(sys.argv[1]) if sys.argv[1:] else random_jobs)
    first = net.earliest(shop.end)
    print(f"makespan {first} -> {tabu_search(net, shop, 20_000)[0]}")
