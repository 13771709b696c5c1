"""Holds what reading and writing share: the types of paths, and errors that name the file."""

import contextlib
import os
from collections.abc import Iterator

from sdtn._errors import FormatError

PathLike = str | os.PathLike[str]


class Standard(str):
    """Stands for standard input or output, which a command line writes as `-`.

    It is not a path, and its text is only for messages.
    """


STDIN, STDOUT = Standard("standard input"), Standard("standard output")


def is_same(first: PathLike, second: PathLike) -> bool:
    """Returns whether two paths lead to the same file. The file need not exist yet."""
    if isinstance(first, Standard) or isinstance(second, Standard):
        return first is second
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


@contextlib.contextmanager
def as_format_errors(path: PathLike) -> Iterator[None]:
    """Turns a ValueError, TypeError or MemoryError in the `with` block into a FormatError that starts with the path.

    A FormatError passes through unchanged.
    """
    try:
        yield
    except FormatError:
        raise
    except (ValueError, TypeError) as error:
        raise FormatError(f"{os.fspath(path)}: {error}") from None
    except MemoryError:
        raise FormatError(f"{os.fspath(path)}: too large for the memory that is free") from None
