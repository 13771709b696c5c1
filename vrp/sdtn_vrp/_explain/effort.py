"""How much work the reasons may take."""

import math

from sdtn._deadline import Deadline

_BASE, _A_VISIT = 300_000, 20  # steps, each about a microsecond
_SHARE = 0.05  # of the time limit
_GRACE, _GRACE_A_VISIT = 0.1, 1e-5  # seconds


class Effort:
    """Counted in steps, so that a seed gives the same reasons every time. A time limit may cut it shorter."""

    def __init__(self, visits: int, time_limit: float | None) -> None:
        self._left = _BASE + _A_VISIT * visits
        seconds = math.inf if time_limit is None else _SHARE * time_limit + _GRACE + _GRACE_A_VISIT * visits
        self._deadline = Deadline(seconds)

    def spend(self, steps: int = 0) -> bool:
        """Whether there was any left."""
        if self._left <= 0 or not self._deadline.seconds_left():
            return False
        self._left -= steps
        return True
