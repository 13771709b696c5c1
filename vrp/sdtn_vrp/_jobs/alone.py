"""One job with a number of iterations, on an executor. To repeat the run that it would have here, it has no rounds."""

import dataclasses
import warnings
from concurrent.futures import Executor, wait

from sdtn_vrp._jobs.crew import POLL
from sdtn_vrp._model import Problem
from sdtn_vrp._search.job import Callback, Job, Result, search
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.locks import ticks_of


def _search_there(problem: Problem, job: Job) -> Result:
    return search(ticks_of(problem), job, lambda progress: False)


def search_elsewhere(ticks: Ticks, job: Job, report: Callback, executor: Executor) -> Result:
    future = executor.submit(_search_there, ticks.problem, job)
    try:
        while not wait([future], POLL).done:
            pass
    except KeyboardInterrupt:
        future.cancel()
        warnings.warn("the job had not ended, so these are only the first routes", stacklevel=3)
        first = search(ticks, dataclasses.replace(job, time_limit=0), lambda progress: False)
        return dataclasses.replace(first, interrupted=True)
    report(future.result().progress)
    return future.result()
