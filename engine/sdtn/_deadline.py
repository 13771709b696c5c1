"""Time limits, and the one error for a limit that runs out."""

import math
import time


def seconds(time_limit: float | None) -> float:
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"the time limit must be a number of seconds, not {time_limit}")
    return math.inf if time_limit is None else time_limit


def timed_out() -> TimeoutError:
    return TimeoutError("the time limit ran out before an answer was found")


class Deadline:
    """So many seconds from now."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        return max(self._end - time.monotonic(), 0)

    def check(self) -> float:
        """The seconds that are left. Raises TimeoutError if there are none."""
        if not (left := self.left()):
            raise timed_out()
        return left
