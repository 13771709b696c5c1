"""Where Cython finds the .pxd files."""

from pathlib import Path


def get_include() -> str:
    """The folder to put on Cython's `include_path`, for `from sdtn cimport native`."""
    return str(Path(__file__).parent.parent)
