"""Running another library's solver so that Ctrl-C stops it."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from sdtn._deadline import Deadline

_T = TypeVar("_T")
_POLL = 0.05  # seconds; a wait without an end cannot be interrupted on every system
_CHILD = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
pickle.dump(pickle.load(sys.stdin.buffer)(), answer)
answer.close()
"""


def in_thread(work: Callable[[], _T], stop: Callable[[], object]) -> _T:
    """For work that gives up the GIL, and that `stop` can end."""
    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(work)
        try:
            while not wait([future], _POLL).done:
                pass
        finally:
            while not future.done():  # a stop that comes before the work has begun is lost
                stop()
                wait([future], _POLL)
        return future.result()


def in_process(work: Callable[[], _T], deadline: Deadline) -> _T:
    """For work that nothing can end. Unlike multiprocessing, this does not run the user's main module again."""
    request = pickle.dumps(sys.path) + pickle.dumps(work)
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-I", "-c", _CHILD], stdin=pipe, stdout=pipe, stderr=pipe) as child:
        with ThreadPoolExecutor(1) as threads:
            future = threads.submit(child.communicate, request)
            try:
                while not wait([future], _POLL).done:
                    deadline.check()
            finally:
                child.kill()
        answer, complaint = future.result()
    if not answer:
        last = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(f"the solver's process ended with code {child.returncode}: {last or 'out of memory?'}")
    result: _T = pickle.loads(answer)
    return result
