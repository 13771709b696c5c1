"""The one place where files are read and written, for all three packages."""

import codecs
import contextlib
import errno
import gzip
import io
import os
import secrets
import stat
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from sdtn._errors import FormatError

PathLike = str | os.PathLike[str]

MAX_BYTES = 512 * 2**20
_MARKS = [  # UTF-32's come first, because one of them begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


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


def read_bytes(path: PathLike) -> bytes:
    """The file's content, unpacked if it is gzip."""
    with open(path, "rb") as file, blamed_on(path):
        data = _at_most(file, os.fstat(file.fileno()).st_size)
        if not data.startswith(b"\x1f\x8b"):
            return data
        try:
            return _at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), 0)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged or cut short ({error})") from None


def _at_most(file: io.BufferedIOBase, size: int) -> bytes:
    pieces: list[bytes] = []
    total = 0
    while max(size, total) <= MAX_BYTES:
        piece = file.read(max(size - total, 2**22))
        if not piece:
            return b"".join(pieces)
        pieces.append(piece)
        total += len(piece)
    raise ValueError(f"larger than the limit of {MAX_BYTES // 2**20} MiB; pass data of this size as arrays")


def decode(data: bytes, path: PathLike) -> str:
    """Text with plain line ends and no byte-order mark."""
    with blamed_on(path):
        text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise ValueError("not a text file")
        if not text or text.isspace():
            raise ValueError("the file is empty")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes, path: PathLike) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"byte {error.start}: not valid {encoding.upper()}; is the file cut short?") from None
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" not in data:
        warnings.warn(
            f"{os.fspath(path)}: line {line} is not UTF-8, and the file does not say which code page it uses; it is "
            "read as Windows-1252. If names look wrong, save it as UTF-8",
            UnicodeWarning,
            stacklevel=2,
        )
    return data.decode("cp1252", "backslashreplace")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, which must be written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _open_beside(path: PathLike) -> tuple[Path, Path, IO[bytes]]:
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        draft = target.with_name(f".sdtn-{secrets.token_hex(6)}.part")
        return target, draft, open(draft, "xb")
    except OSError as error:
        raise OSError(error.errno, f"cannot be written ({error.strerror})", os.fspath(path)) from None


def check_writable(path: PathLike) -> None:
    """Raises OSError now if `write_bytes` would later."""
    if not _is_stream(Path(path)):
        _, draft, file = _open_beside(path)
        file.close()
        draft.unlink()


def check_outputs(source: PathLike | None, *paths: PathLike | None) -> None:
    """Raises now if one of the paths that are given cannot be written, or is the input."""
    for path in (path for path in paths if path):
        if source is not None and Path(path).is_file() and Path(path).samefile(source):
            raise ValueError(f"{os.fspath(path)}: writing there would replace the input; choose another name")
        check_writable(path)


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replaces the file all at once, or leaves it as it was. A name that ends in .gz is packed."""
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, 6, mtime=0)
    if _is_stream(Path(path)):
        Path(path).write_bytes(data)
        return
    target, draft, file = _open_beside(path)
    try:
        with file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"cannot be written ({error.strerror})", os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))
