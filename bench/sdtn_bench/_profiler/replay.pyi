import numpy as np
from numpy.typing import NDArray

from sdtn import Network

OPERATIONS: dict[int, str]
QUESTIONS: tuple[int, ...]

class Replay:
    network: Network
    tallies: NDArray[np.int64]
    digest: int
    done: int
    finished: bool
    cut: bool
    def __init__(self, data: bytes, start: int, network: Network) -> None: ...
    def advance(self, count: int) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]: ...
    def upcoming(self) -> tuple[list[tuple[int, int, int]], list[int], bool]: ...

def clock_cost() -> float: ...
