"""Checks and tracks time limits, and makes the error for a limit that has run out."""

import math
import time


def seconds(time_limit: float | None) -> float:
    """Returns a user's time limit in seconds, or infinity for None. Raises ValueError if it is negative or NaN."""
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"the time limit must be a number of seconds, not {time_limit}")
    return math.inf if time_limit is None else time_limit


def timed_out() -> TimeoutError:
    """Returns the error that the caller raises when a time limit has run out."""
    return TimeoutError("the time limit ran out before an answer was found")


class Deadline:
    """A `Deadline` is the moment that lies the given number of seconds after its creation."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def seconds_left(self) -> float:
        """Returns the seconds until the deadline, or 0 if it has passed."""
        return max(self._end - time.monotonic(), 0)

    def check(self) -> float:
        """Returns the seconds until the deadline. Raises TimeoutError if it has passed."""
        if not (remaining := self.seconds_left()):
            raise timed_out()
        return remaining
