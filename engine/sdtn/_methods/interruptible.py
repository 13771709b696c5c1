"""Runs another library's solver in a thread or a process, so that Ctrl-C can stop it."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from sdtn._deadline import Deadline

_T = TypeVar("_T")
# Each wait lasts this many seconds, since on some systems a wait without a timeout cannot be interrupted.
_POLL = 0.05
# The child process runs this. It reads `sys.path` and a function from its input, and writes the pickled result to its
# output. Whatever the solver prints goes to the error stream instead.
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
    """Runs `work` in another thread and returns its result. If the wait is interrupted, it calls `stop` and re-raises.

    `work` must release the GIL, and `stop` must make it return.
    """
    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(work)
        try:
            while not wait([future], _POLL).done:
                pass
        finally:
            # The stop is repeated, since one that comes before the work has begun is lost.
            while not future.done():
                stop()
                wait([future], _POLL)
        return future.result()


def in_process(work: Callable[[], _T], deadline: Deadline) -> _T:
    """Runs `work` in a child process and returns its result. This suits work that cannot be asked to stop.

    `work` and its result must pickle. The child is killed on Ctrl-C, and at the deadline, which raises TimeoutError.
    Raises ChildProcessError if the child gives no result. Unlike multiprocessing, this does not run the user's main
    module again.
    """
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
        answer, error_output = future.result()
    if not answer:
        last_line = error_output.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(
            f"the solver's process ended with code {child.returncode}: {last_line or 'out of memory?'}"
        )
    result: _T = pickle.loads(answer)
    return result
