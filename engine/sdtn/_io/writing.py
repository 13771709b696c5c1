"""The one place where files are written, for all three packages. A file is replaced all at once, or not at all."""

import contextlib
import errno
import gzip
import itertools
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TextIO

from sdtn._io.files import STDOUT, PathLike, Standard, is_same

_claimed: list[TextIO] = []  # standard output, while what is printed goes to standard error


@contextlib.contextmanager
def named(path: PathLike) -> Iterator[None]:
    """The system's errors for a write, such as a full disk, name no file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(error.errno, f"cannot be written ({error.strerror or error})", os.fspath(path)) from None


def _descriptor(path: PathLike) -> int | None:
    """The open stream that a name such as /dev/stdout leads to. Opening the name would empty a file behind it."""
    if path is STDOUT:
        return 1
    if found := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", os.fspath(path)):
        return int(found[1])
    for number in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(number)):
                return number
    return None


def is_stream(path: PathLike) -> bool:
    """An open stream, a pipe or a device, which must be written to and never replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)))


@contextlib.contextmanager
def keeping_stdout_for(paths: Iterable[PathLike]) -> Iterator[None]:
    """If one of the paths is standard output, what is printed meanwhile stays out of it."""
    if not any(_descriptor(path) == 1 and not is_same(path, os.devnull) for path in paths):
        yield
        return
    _claimed.append(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _claimed.pop()


@contextlib.contextmanager
def in_place(path: PathLike) -> Iterator[IO[bytes]]:
    """For streams, and for a file that must be readable while it grows."""
    stdout, number = _claimed[-1] if _claimed else sys.stdout, _descriptor(path)
    with named(path):
        if number is not None:
            stdout.flush()
        if path is STDOUT:
            yield stdout.buffer
            stdout.buffer.flush()
        else:
            with open(path if number is None else os.dup(number), "wb") as file:
                yield file


@contextlib.contextmanager
def _draft_for(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """The file that the path leads to, and a free name beside it."""
    target = Path(os.path.realpath(path))
    with named(path):
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        draft = target.with_name(f".sdtn-{secrets.token_hex(6)}.part")
        try:
            yield target, draft
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _replacing(path: PathLike) -> Iterator[IO[bytes]]:
    with _draft_for(path) as (target, draft):
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)


def check_writable(path: PathLike) -> None:
    """Raises OSError now if `write_bytes` would later."""
    if not is_stream(path):
        with _draft_for(path) as (_, draft):
            draft.touch(exist_ok=False)
    elif (number := _descriptor(path)) is not None:
        with named(path):
            os.fstat(number)


def check_outputs(source: PathLike | None, *paths: PathLike | None) -> None:
    """Raises now if one of the paths that are given cannot be written, is the input, or is another of them."""
    given = [path for path in paths if path and not is_same(path, os.devnull)]
    for one, other in itertools.combinations(given, 2):
        if is_same(one, other) or _descriptor(one) == _descriptor(other) is not None:
            raise ValueError(
                f"{os.fspath(other)}: two outputs would overwrite each other there; give each its own name"
            )
    for path in given:
        if source and not isinstance(source, Standard) and os.path.isfile(source) and is_same(path, source):
            raise ValueError(f"{os.fspath(path)}: writing there would replace the input; choose another name")
        check_writable(path)


def wants_packing(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".gz")


def write_bytes(path: PathLike, data: bytes) -> None:
    """A name that ends in .gz is packed."""
    data = gzip.compress(data, 6, mtime=0) if wants_packing(path) else data
    with in_place(path) if is_stream(path) else _replacing(path) as file:
        file.write(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def pack(path: PathLike) -> None:
    """Packs a file that was written in place. If that fails, it stays as it is, which every reader takes too."""
    with _replacing(path) as file, open(path, "rb") as plain, gzip.GzipFile("", "wb", 6, file, 0) as packed:
        shutil.copyfileobj(plain, packed)
