"""Limits the work that goes into finding the reasons why visits are left out."""

import math

from sdtn._deadline import Deadline

_BASE_STEPS, _STEPS_PER_VISIT = 300_000, 20  # A step takes about a microsecond.
# If the search had a time limit, the reasons get this share of it, and the seconds below on top.
_TIME_SHARE = 0.05
_BASE_SECONDS, _SECONDS_PER_VISIT = 0.1, 1e-5


class Effort:
    """An `Effort` is a budget of work for a problem with this number of visits.

    It is counted in steps, so that a seed gives the same reasons every time. A time limit may end it sooner.
    """

    def __init__(self, visits: int, time_limit: float | None) -> None:
        self._steps_left = _BASE_STEPS + _STEPS_PER_VISIT * visits
        seconds = math.inf
        if time_limit is not None:
            seconds = _TIME_SHARE * time_limit + _BASE_SECONDS + _SECONDS_PER_VISIT * visits
        self._deadline = Deadline(seconds)

    def spend(self, steps: int = 0) -> bool:
        """Takes these steps from the budget, and returns whether any steps and time were left before that."""
        if self._steps_left <= 0 or not self._deadline.seconds_left():
            return False
        self._steps_left -= steps
        return True
