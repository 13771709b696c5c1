from sdtn._layers.store import Ints
from sdtn._network import Network

def least_schedule(
    network: Network, side: int, tails: Ints, heads: Ints, reach: int, floor: int, seconds: float, logged: bool
) -> tuple[Ints | None, bool, Ints]: ...
