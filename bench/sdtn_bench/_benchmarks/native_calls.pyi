from sdtn import Network
from sdtn_bench._study.graphs import Ints

def count_fitting(network: Network, x: int, gaps: Ints, before: Ints, after: Ints) -> int: ...
