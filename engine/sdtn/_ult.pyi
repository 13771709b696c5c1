import numpy as np
from numpy.typing import NDArray

from sdtn._network import Network

def solve(network: Network, seconds: float) -> NDArray[np.int64] | None: ...
