from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn import Network

OPERATIONS: dict[int, str]
QUESTIONS: tuple[int, ...]
DETAIL: np.dtype[Any]

class Replay:
    network: Network
    tallies: NDArray[np.int64]
    digest: int
    done: int
    finished: bool
    cut: bool
    details: NDArray[Any]
    changed_answers: int
    def __init__(
        self,
        data: bytes,
        start: int,
        network: Network,
        *,
        never_exact: bool = False,
        seeks_least: bool = False,
        filled: Network | None = None,
    ) -> None: ...
    def advance(self, count: int) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]: ...
    def upcoming(self) -> tuple[list[tuple[int, int, int]], list[int]] | None: ...

def clock_cost() -> float: ...
