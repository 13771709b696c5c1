import multiprocessing
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import pytest

import sdtn_vrp
from problems import KITCHENS
from sdtn_vrp import solve
from sdtn_vrp._cli import main


@pytest.fixture(scope="module")
def problem():
    return sdtn_vrp.generate(60, seed=4)


@pytest.fixture(scope="module")
def best(problem):
    return min((solve(problem, iterations=300, seed=seed) for seed in range(3)), key=lambda solution: solution.cost)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def test_jobs_keep_the_best_of_their_seeds(problem, best):
    solution = solve(problem, iterations=300, jobs=3)
    assert (solution, solution.iterations) == (best, 900)


def test_any_executor_gives_the_same_answer(problem, best):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert solve(problem, iterations=300, jobs=3, executor=executor) == best


def test_a_failed_search_costs_only_its_own_result(problem):
    class Flaky(Executor):
        calls = 0

        def submit(self, function, *arguments):
            future, self.calls = Future(), self.calls + 1
            future.set_result(function(*arguments)) if self.calls == 1 else future.set_exception(OSError("lost"))
            return future

    flaky = Flaky()
    with pytest.warns(UserWarning, match="1 of 2 searches failed"):
        assert solve(problem, iterations=300, jobs=2, executor=flaky) == solve(problem, iterations=300)
    with pytest.raises(OSError, match="lost"):
        solve(problem, iterations=300, executor=flaky)


def test_the_command_runs_on_a_dask_cluster(cluster, capsys):
    words = ["solve", str(KITCHENS), "--iterations", "500", "--jobs", "3"]
    assert main(words) == 0
    local = capsys.readouterr().out
    assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
    assert capsys.readouterr().out == local


def test_a_lost_worker_loses_no_result(cluster, problem):
    expected, first_result = solve(problem, iterations=15_000, jobs=5), threading.Event()

    def lose_a_worker(progress):
        if not first_result.is_set():
            first_result.set()
            next(iter(cluster.workers.values())).process.process._process.kill()
            time.sleep(0.1)

    with cluster.get_client() as client:
        executor = client.get_executor(pure=False)
        solution = solve(problem, iterations=15_000, jobs=5, executor=executor, callback=lose_a_worker)
    assert first_result.is_set()
    assert (solution, solution.iterations) == (expected, 75_000)
