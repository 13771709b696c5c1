"""Writes files for all three packages, which write them nowhere else.

A regular file is replaced all at once or not at all: the data goes to a temporary *draft* beside it, which is then
renamed. A *stream* (standard output, a pipe or a device) is written in place. To *pack* a file is to gzip it.
"""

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

# This stack holds the real standard output while `keeping_stdout_for` redirects `sys.stdout` to standard error.
_real_stdouts: list[TextIO] = []


@contextlib.contextmanager
def naming_file_in_errors(path: PathLike) -> Iterator[None]:
    """Adds the path to an OSError from the `with` block, since the error for a failed write, such as a full disk, names
    no file. A BrokenPipeError passes through unchanged.
    """
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(error.errno, f"cannot be written ({error.strerror or error})", os.fspath(path)) from None


def _descriptor(path: PathLike) -> int | None:
    """Returns the open file descriptor that a path refers to, or None if it refers to none.

    That is 1 for `STDOUT`, N for /dev/fd/N, and 1 or 2 for any path to the same file as standard output or standard
    error. Such a path must be written through its descriptor, since opening it by name would empty a file that the
    descriptor is redirected to.
    """
    if path is STDOUT:
        return 1
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", os.fspath(path)):
        return int(match[1])
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """Returns whether the path is an open descriptor, a pipe or a device, which is written to and never replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)))


@contextlib.contextmanager
def keeping_stdout_for(paths: Iterable[PathLike]) -> Iterator[None]:
    """Sends printed text to standard error during the `with` block, if one of the output paths is standard output. That
    keeps the text out of the data.
    """
    if not any(_descriptor(path) == 1 and not is_same(path, os.devnull) for path in paths):
        yield
        return
    _real_stdouts.append(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _real_stdouts.pop()


@contextlib.contextmanager
def in_place(path: PathLike) -> Iterator[IO[bytes]]:
    """Yields a binary file that writes straight to the path, without a draft.

    This is for streams, and for a file that must be readable while it grows.
    """
    stdout = _real_stdouts[-1] if _real_stdouts else sys.stdout
    descriptor = _descriptor(path)
    with naming_file_in_errors(path):
        if descriptor is not None:
            stdout.flush()
        if path is STDOUT:
            yield stdout.buffer
            stdout.buffer.flush()
        else:
            with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
                yield file


@contextlib.contextmanager
def _draft_for(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Yields the real path of the file to replace, and an unused path beside it for the draft.

    Raises OSError if the target is a folder or is read-only. A draft that still exists after the block is deleted.
    """
    target = Path(os.path.realpath(path))
    with naming_file_in_errors(path):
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
    """Yields a binary draft file, which replaces the file at the path if the `with` block succeeds. An existing file's
    permissions are kept.
    """
    with _draft_for(path) as (target, draft):
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)


def check_writable(path: PathLike) -> None:
    """Raises OSError if the path cannot be written, so that a command can fail before it does its work."""
    if not is_stream(path):
        with _draft_for(path) as (_, draft):
            draft.touch(exist_ok=False)
    elif (descriptor := _descriptor(path)) is not None:
        with naming_file_in_errors(path):
            os.fstat(descriptor)


def check_outputs(source: PathLike | None, *paths: PathLike | None) -> None:
    """Checks a command's output paths before it does its work. Paths that are None or the null device are skipped.

    Raises ValueError if two of them are the same file, or if one is the input file `source`. Raises OSError if one
    cannot be written.
    """
    outputs = [path for path in paths if path and not is_same(path, os.devnull)]
    for first, second in itertools.combinations(outputs, 2):
        # The chained comparison is true if both paths have a descriptor, and it is the same one.
        if is_same(first, second) or _descriptor(first) == _descriptor(second) is not None:
            raise ValueError(
                f"{os.fspath(second)}: two outputs would overwrite each other there; give each its own name"
            )
    for path in outputs:
        if source and not isinstance(source, Standard) and os.path.isfile(source) and is_same(path, source):
            raise ValueError(f"{os.fspath(path)}: writing there would replace the input; choose another name")
        check_writable(path)


def wants_packing(path: PathLike) -> bool:
    """Returns whether the path ends in .gz, which asks for gzip."""
    return os.fspath(path).lower().endswith(".gz")


def write_bytes(path: PathLike, data: bytes) -> None:
    """Writes the data to a file or a stream, gzipped if the path ends in .gz."""
    data = gzip.compress(data, 6, mtime=0) if wants_packing(path) else data
    with in_place(path) if is_stream(path) else _replacing(path) as file:
        file.write(data)


def write_text(path: PathLike, text: str) -> None:
    """Writes the text as UTF-8 with `write_bytes`. A character that UTF-8 cannot hold is written as an escape."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def pack(path: PathLike) -> None:
    """Gzips a file that was written in place, and keeps its name.

    If that fails, it raises OSError, and the file stays uncompressed, which every reader also accepts.
    """
    # The level of compression is 6. The gzip header gets no name and the time 0, so equal content gives equal bytes.
    with _replacing(path) as file, open(path, "rb") as plain, gzip.GzipFile("", "wb", 6, file, 0) as packed:
        shutil.copyfileobj(plain, packed)
