"""Lets a Network be used inside functions that Numba compiles. Imports no other folder.

Numba imports this package through sdtn's entry point, and calls `init`.
"""


def init() -> None:
    """Registers the types and methods of networks and curves with Numba, which importing `methods` does."""
    from sdtn._numba import methods  # noqa: F401
