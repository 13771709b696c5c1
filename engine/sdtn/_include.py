"""Tells a compiler where to find the engine's Cython and C interfaces."""

from pathlib import Path


def get_include() -> str:
    """Returns the folder to put on the include path, for `from sdtn cimport native` or `#include <sdtn/sdtn.h>`."""
    return str(Path(__file__).parent.parent)
