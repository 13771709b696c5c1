from sdtn._layers.store import Ints
from sdtn._network import Network

def find_schedule(network: Network, atoms: Ints, variables: int, clauses: Ints, seconds: float) -> Ints | None: ...
