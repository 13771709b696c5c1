"""Tells a compiler where to find the engine's Cython and C interfaces, and its C library."""

from pathlib import Path


def get_include() -> str:
    """Returns the folder to put on the include path, for `from sdtn cimport native` or `#include <sdtn/sdtn.h>`."""
    return str(Path(__file__).parent.parent)


def library_folder() -> Path:
    """Returns the folder of the C library, libsdtn.so. Raises ValueError if this build has none."""
    folder = Path(__file__).parent / "lib"
    if not (folder / "libsdtn.so").exists():
        raise ValueError("this installation has no C library, which is built only on Linux")
    return folder
