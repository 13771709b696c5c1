import concurrent.futures
import dataclasses
import multiprocessing
import os
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import sdtn_vrp
from bulk import bulk
from problems import KITCHENS, any_day
from sdtn_vrp import Break, Transfer, check, solve
from sdtn_vrp._cli import main


@pytest.fixture(scope="module")
def problem():
    return sdtn_vrp.generate(60, seed=4)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def test_the_command_runs_on_a_dask_cluster(cluster, capsys):
    words = ["solve", str(KITCHENS), "--iterations", "500", "--jobs", "3"]
    assert main(words) == 0
    local = capsys.readouterr().out
    assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
    assert capsys.readouterr().out == local


class Inline(Executor):
    """Runs each task at once, but for those that it loses."""

    def __init__(self, loses=lambda number: False):
        self.loses, self.tasks = loses, []

    def submit(self, function, *arguments):
        future = Future()
        self.tasks.append(arguments[-1])
        if self.loses(len(self.tasks)):
            future.set_exception(OSError("lost"))
        else:
            future.set_result(function(*arguments))
        return future


def changed(problem, **changes):
    return dataclasses.replace(problem, vehicles=[dataclasses.replace(v, **changes) for v in problem.vehicles])


def with_prizes(problem):
    visits = [dataclasses.replace(visit, prize=30 if k % 3 else None) for k, visit in enumerate(problem.visits)]
    return dataclasses.replace(problem, visits=visits)


LARGE = {
    "plain": lambda: sdtn_vrp.generate(450, share=0),
    "linked": lambda: sdtn_vrp.generate(400, share=0.1, domains=3, limit_duration=True),
    "shipments": lambda: sdtn_vrp.generate(350, share=0, shipments=0.3, max_ride=200),
    "transfers": lambda: dataclasses.replace(
        sdtn_vrp.generate(400, share=0, shipments=0.1), transfers=[Transfer("hub", 0)]
    ),
    "short of vehicles": lambda: changed(sdtn_vrp.generate(450, share=0), count=12),
    "standing vehicles": lambda: changed(sdtn_vrp.generate(450, share=0), count=60, drives_empty=True),
    "days": lambda: changed(
        sdtn_vrp.generate(450, share=0.01), duration_cost=1, breaks=[Break("rest", 9, after=(50, 200))]
    ),
    "prizes": lambda: with_prizes(sdtn_vrp.generate(450, share=0)),
    "fewest vehicles": lambda: dataclasses.replace(sdtn_vrp.generate(450, share=0), fewest_vehicles=True),
}


@pytest.mark.parametrize("name", LARGE)
def test_jobs_improve_separate_parts_of_a_large_problem(name, monkeypatch):
    monkeypatch.setattr("sdtn_vrp._jobs.rounds._ITERATIONS_A_VISIT", 0)
    monkeypatch.setattr("sdtn_vrp._jobs.rounds._ITERATIONS", 200)
    problem, executor, costs = LARGE[name](), Inline(), []
    solution = solve(
        problem, iterations=1600, jobs=2, executor=executor, callback=lambda progress: costs.append(progress.cost)
    )
    assert (check(problem, solution).faults, solution.cost, solution.iterations) == ([], pytest.approx(costs[-1]), 3200)
    one, other = (task.part for task in executor.tasks[-2:])
    assert all(a != b for a, b in zip(one.has_stop, other.has_stop, strict=True))
    first = solve(problem, iterations=0)
    assert (len(solution.unassigned), solution.cost) < (len(first.unassigned), first.cost) or name == "prizes"
    assert solution == solve(problem, iterations=1600, jobs=2)


@pytest.mark.parametrize("seed", range(bulk(20)))
def test_jobs_share_their_best_on_any_small_day(seed, monkeypatch):
    monkeypatch.setattr("sdtn_vrp._jobs.rounds._ITERATIONS_A_VISIT", 0)
    monkeypatch.setattr("sdtn_vrp._jobs.rounds._ITERATIONS", 40)
    problem, costs = any_day(seed, 20), []
    solution = solve(problem, iterations=200, jobs=3, callback=lambda progress: costs.append(progress.cost))
    assert (check(problem, solution).faults, solution.cost) == ([], pytest.approx(costs[-1]))


def test_any_executor_gives_the_same_answer(problem):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for jobs in (1, 3):
            assert solve(problem, iterations=5000, jobs=jobs, executor=executor) == solve(
                problem, iterations=5000, jobs=jobs
            )


def test_a_lost_task_costs_only_its_round(problem):
    with pytest.warns(UserWarning, match=r"1 of \d+ rounds of a job were lost"):
        solution = solve(problem, iterations=8000, jobs=2, executor=Inline(lambda number: number == 3))
    assert (solution.iterations, check(problem, solution).faults) == (14_000, [])
    with pytest.warns(UserWarning, match="the search ended early"):
        assert solve(problem, iterations=10**6, jobs=2, executor=Inline(lambda number: number > 2)).iterations == 4000
    with pytest.raises(OSError, match="lost"):
        solve(problem, iterations=300, jobs=2, executor=Inline(lambda number: True))


def test_a_search_on_dask_reports_progress_and_can_be_stopped(cluster, problem):
    seen = []
    with cluster.get_client() as client:
        executor = client.get_executor(pure=False)
        solution = solve(
            problem, 1000, jobs=2, executor=executor, callback=lambda now: seen.append(now) or now.iterations > 5000
        )
    assert (len({progress.iterations for progress in seen}) > 1, solution.cost) == (True, pytest.approx(seen[-1].cost))


def test_a_lost_worker_loses_no_result(cluster, problem):
    expected, is_lost = solve(problem, iterations=15_000, jobs=3), threading.Event()

    def lose_a_worker(progress):
        if progress.iterations and not is_lost.is_set():
            is_lost.set()
            next(iter(cluster.workers.values())).process.process._process.kill()
            time.sleep(0.1)

    with cluster.get_client() as client:
        executor = client.get_executor(pure=False)
        solution = solve(problem, iterations=15_000, jobs=3, executor=executor, callback=lose_a_worker)
    assert is_lost.is_set()
    assert (solution, solution.iterations) == (expected, 45_000)


class Busy(Executor):
    """Never gets to a task."""

    def submit(self, *_):
        return Future()


@pytest.mark.parametrize("jobs", [1, 2])
def test_our_own_threads_stand_in_for_an_executor_that_is_busy(problem, jobs, monkeypatch):
    monkeypatch.setattr("sdtn_vrp._jobs.workers._MOST_PATIENCE", 0.1)
    with pytest.warns(UserWarning, match="the executor was busy"):
        solution = solve(problem, 1000, 3000, jobs=jobs, executor=Busy())
    assert solution == solve(problem, iterations=3000, jobs=jobs)


def test_a_time_limit_ends_a_search_on_a_pool_of_threads_that_is_busy(problem):
    with ThreadPoolExecutor(1) as pool:
        pool.submit((done := threading.Event()).wait)
        with pytest.warns(UserWarning, match="the executor was busy"):
            solution = solve(problem, 1, jobs=2, executor=pool)
        done.set()
    assert solution.iterations > 0


def test_an_executor_that_falls_silent_is_not_waited_for(problem, monkeypatch):
    class Tiring(Inline):
        def submit(self, *arguments):
            return super().submit(*arguments) if len(self.tasks) < 3 else Future()

    monkeypatch.setattr("sdtn_vrp._jobs.workers._MOST_PATIENCE", 0.1)
    with pytest.warns(UserWarning, match="the executor was busy"):
        solution = solve(problem, 1000, jobs=2, executor=Tiring(), callback=lambda now: now.iterations > 30_000)
    assert solution.iterations > 30_000


def test_a_killed_worker_of_a_process_pool_loses_no_result(problem):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def kill_one(progress):
            if progress.iterations and not killed:
                killed.append(pool.submit(os._exit, 1))

        killed = []
        with pytest.warns(UserWarning, match="the executor lost a worker and broke"):
            solution = solve(problem, iterations=20_000, jobs=2, executor=pool, callback=kill_one)
    assert (solution, solution.iterations) == (solve(problem, iterations=20_000, jobs=2), 40_000)


def test_the_first_tasks_take_the_problem_along_and_are_sent_once(problem):
    class Counting(ProcessPoolExecutor):
        def submit(self, function, *arguments):
            sent.append(arguments[1] is not None)
            return super().submit(function, *arguments)

    with Counting(1, multiprocessing.get_context("spawn")) as pool:
        sent = []
        solve(problem, iterations=2500, jobs=2, executor=pool)
    assert sent[:2] == [True, True]
    assert not any(sent[2:])


def test_a_dask_client_is_an_executor_and_anything_else_is_refused(cluster, problem):
    with cluster.get_client() as client:
        assert solve(problem, iterations=500, jobs=2, executor=client) == solve(problem, iterations=500, jobs=2)
    with pytest.raises(TypeError, match=r"must be a concurrent\.futures\.Executor or a Dask Client"):
        solve(problem, iterations=1, executor=cluster.scheduler_address)


def test_a_pool_of_interpreters_is_refused_by_name(problem):
    kind = getattr(concurrent.futures, "InterpreterPoolExecutor", None)  # Python has it from 3.14 on.
    kind = kind or type("InterpreterPoolExecutor", (ThreadPoolExecutor,), {})
    with kind(2) as pool, pytest.raises(ValueError, match="InterpreterPoolExecutor is not supported"):
        solve(problem, iterations=10, jobs=2, executor=pool)
