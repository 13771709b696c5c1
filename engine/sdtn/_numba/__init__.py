"""A Network inside Numba's compiled functions. Numba imports it through our entry point. Imports no other folder."""


def init() -> None:
    from sdtn._numba import methods  # noqa: F401
