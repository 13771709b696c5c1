"""What reading and writing share: paths, and errors that name them."""

import contextlib
import os
from collections.abc import Iterator

from sdtn._errors import FormatError

PathLike = str | os.PathLike[str]


class Standard(str):
    """What `-` stands for on a command line. It is no path, and its text is only for messages."""


STDIN, STDOUT = Standard("standard input"), Standard("standard output")


def is_same(one: PathLike, other: PathLike) -> bool:
    """Whether two names, of which either may not exist yet, lead to one file."""
    if isinstance(one, Standard) or isinstance(other, Standard):
        return one is other
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


@contextlib.contextmanager
def blamed_on(path: PathLike) -> Iterator[None]:
    """Turns what is wrong with a file's content into a FormatError that starts with the file's name."""
    try:
        yield
    except FormatError:
        raise
    except (ValueError, TypeError) as error:
        raise FormatError(f"{os.fspath(path)}: {error}") from None
    except MemoryError:
        raise FormatError(f"{os.fspath(path)}: too large for the memory that is free") from None
