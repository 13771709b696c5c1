"""Carrying a plan out as time passes, without ever running into a dead end."""

from sdtn._arguments import HORIZON
from sdtn._errors import InfeasibleError
from sdtn._layers.expression import Point, name_of
from sdtn._layers.formula import Exact, Number, exact, spelled
from sdtn._layers.minimal import MinimalNetwork
from sdtn._layers.times import Interval, Times


class Dispatcher:
    """Says what may happen now. A step that would leave no schedule raises InfeasibleError, and changes nothing."""

    def __init__(self, network: MinimalNetwork, now: Number = 0) -> None:
        if not isinstance(network, MinimalNetwork):
            raise TypeError(f"expected a minimal network, as from Model.minimal(), not {network!r}")
        self._network, self._now, self._done = network, exact(now), dict[str, Exact]()
        self.advance(now)

    @property
    def now(self) -> Exact:
        return self._now

    @property
    def done(self) -> dict[str, Exact]:
        """The times of the points that have happened."""
        return dict(self._done)

    @property
    def pending(self) -> list[str]:
        return [name for name in self._network.points() if name not in self._done]

    def times(self, point: Point | str) -> Times:
        """When the point can still happen."""
        return self._network.times(point)

    def enabled(self) -> list[str]:
        """The points of which any one may happen now."""
        return [name for name in self.pending if self._now in self._network.times(name)]

    def leeway(self) -> Interval:
        """The times to which the clock may advance with nothing happening."""
        latest = self._network._latest_first(self.pending) if self.pending else 2 * HORIZON
        (until,) = Times.from_halves([(0, latest)], self._network._scale, HORIZON)
        return Interval(self._now, until.high, False, until.high_open)

    def _at(self, now: Exact) -> MinimalNetwork:
        if now < self._now:
            raise ValueError(f"time cannot go back from {spelled(self._now)} to {spelled(now)}")
        network = self._network.copy()
        try:
            network._hold_back(self.pending, now)
        except InfeasibleError:
            raise InfeasibleError(f"something must happen before {spelled(now)}") from None
        return network

    def advance(self, now: Number) -> None:
        """Moves the clock on, and gives up the schedules in which something would have happened by then."""
        self._network, self._now = self._at(exact(now)), exact(now)

    def execute(self, point: Point | str, time: Number | None = None) -> None:
        """The point happens, now or at a later time to which the clock advances."""
        name, now = name_of(point), self._now if time is None else exact(time)
        if name in self._done:
            raise ValueError(f"{name} has happened already, at {spelled(self._done[name])}")
        network = self._at(now)
        if now not in network.times(name):
            raise InfeasibleError(f"{name} cannot happen at {spelled(now)}; its times are {network.times(name)}")
        network.fix(name, now)
        self._network, self._now, self._done[name] = network, now, now
