"""Executes a minimal network as time passes, and refuses any step after which no schedule would be left.

A minimal network (see minimal.py) holds all schedules of a model. A point is *pending* until it has been executed.
"""

from sdtn._arguments import HORIZON
from sdtn._errors import InfeasibleError
from sdtn._layers.expression import Point, name_of
from sdtn._layers.formula import Exact, Number, exact, spelled
from sdtn._layers.minimal import MinimalNetwork
from sdtn._layers.times import Interval, Times


class Dispatcher:
    """A `Dispatcher` keeps a clock and says which points of a minimal network may happen at the current time.

    A step that would leave no schedule raises InfeasibleError and changes nothing. The network that is passed in is
    never modified.
    """

    def __init__(self, network: MinimalNetwork, now: Number = 0) -> None:
        """Starts the clock at `now`. Raises InfeasibleError if every schedule has a point before that time."""
        if not isinstance(network, MinimalNetwork):
            raise TypeError(f"expected a minimal network, as from Model.minimal(), not {network!r}")
        self._network, self._now, self._done = network, exact(now), dict[str, Exact]()
        self.advance(now)

    @property
    def now(self) -> Exact:
        return self._now

    @property
    def done(self) -> dict[str, Exact]:
        """Returns the time of each point that has been executed, by name."""
        return dict(self._done)

    @property
    def pending(self) -> list[str]:
        """Returns the names of the points that have not been executed yet."""
        return [name for name in self._network.points() if name not in self._done]

    def times(self, point: Point | str) -> Times:
        """Returns every time that the point has in one of the remaining schedules."""
        return self._network.times(point)

    def enabled(self) -> list[str]:
        """Returns the pending points that may happen at the current time. Executing one may rule out the others."""
        return [name for name in self.pending if self._now in self._network.times(name)]

    def leeway(self) -> Interval:
        """Returns the interval of times to which the clock may advance without any point being executed."""
        # `latest` is in half ticks, where 2k means up to and including tick k, and 2k - 1 means before it. More than
        # HORIZON half ticks mean no limit. Only the high end of `until` is used.
        latest = self._network._latest_time_of_first(self.pending) if self.pending else 2 * HORIZON
        (until,) = Times.from_halves([(0, latest)], self._network._scale, HORIZON)
        return Interval(low=self._now, high=until.high, low_open=False, high_open=until.high_open)

    def _network_at(self, now: Exact) -> MinimalNetwork:
        """Returns a copy of the network in which no pending point comes before `now`.

        Raises ValueError if `now` is in the past, and InfeasibleError if no schedule would be left.
        """
        if now < self._now:
            raise ValueError(f"time cannot go back from {spelled(self._now)} to {spelled(now)}")
        network = self._network.copy()
        try:
            network._require_not_before(self.pending, now)
        except InfeasibleError:
            raise InfeasibleError(f"something must happen before {spelled(now)}") from None
        return network

    def advance(self, now: Number) -> None:
        """Moves the clock to `now`, and drops the schedules in which a pending point comes before that time."""
        self._network, self._now = self._network_at(exact(now)), exact(now)

    def execute(self, point: Point | str, time: Number | None = None) -> None:
        """Records that the point happens at `time`, and advances the clock to it. The default is the current time."""
        name, now = name_of(point), self._now if time is None else exact(time)
        if name in self._done:
            raise ValueError(f"{name} has happened already, at {spelled(self._done[name])}")
        network = self._network_at(now)
        if now not in network.times(name):
            raise InfeasibleError(f"{name} cannot happen at {spelled(now)}; its times are {network.times(name)}")
        network.fix(name, now)
        self._network, self._now, self._done[name] = network, now, now
