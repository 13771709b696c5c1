"""Where compilers find our interface."""

from pathlib import Path


def get_include() -> str:
    """The folder to put on the include path, for `from sdtn cimport native` or `#include <sdtn/sdtn.h>`."""
    return str(Path(__file__).parent.parent)
