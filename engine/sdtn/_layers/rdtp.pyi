from sdtn._layers.store import Ints
from sdtn._network import Network

def choose(network: Network, windows: Ints, seconds: float) -> Ints | None: ...
