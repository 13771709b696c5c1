"""The one place where files are read, for all three packages: unpacked, decoded, and no further than is asked."""

import codecs
import contextlib
import gzip
import io
import itertools
import os
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from sdtn._io.files import STDIN, PathLike, blamed_on

MAX_BYTES = 512 * 2**20
_BLOCK = 2**20
_PADDING = "\x1a\0"  # what old editors and lost power leave at a file's end
_MARKS = [  # UTF-32's come first, because one of them begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _blocks(path: PathLike) -> Iterator[bytes]:
    with contextlib.nullcontext(sys.stdin.buffer) if path is STDIN else open(path, "rb") as file, blamed_on(path):
        source: Any = file if hasattr(file, "peek") else io.BufferedReader(io.BytesIO(file.read()))
        if source.peek(2).startswith(b"\x1f\x8b"):
            source = gzip.GzipFile(fileobj=source)
        stated, total = os.path.getsize(path) if path is not STDIN else 0, 0
        try:
            while max(stated, total) <= MAX_BYTES:
                if not (block := source.read(_BLOCK)):
                    return
                total += len(block)
                yield block
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged or cut short ({error})") from None
        raise ValueError(f"larger than the limit of {MAX_BYTES // 2**20} MiB; pass data of this size as arrays")


def read_bytes(path: PathLike) -> bytes:
    """The file's content, unpacked if it is gzip."""
    with blamed_on(path):
        return b"".join(_blocks(path))


def _marked_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _decoded(blocks: Iterator[bytes], path: PathLike) -> Iterator[str]:
    first = next(blocks, b"")
    encoding, done, lines = _marked_encoding(first), 0, 1
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    for block in itertools.chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, not block)
        except UnicodeDecodeError as error:
            if encoding is not None:
                place = done + len(block) - len(error.object) + error.start
                raise ValueError(f"byte {place}: not valid {encoding.upper()}; is the file cut short?") from None
            if b"\0" not in block:
                line = lines + error.object.count(b"\n", 0, error.start)
                warnings.warn(
                    f"{os.fspath(path)}: line {line} is not UTF-8, and the file does not say which code page it uses; "
                    "it is read as Windows-1252. If names look wrong, save it as UTF-8",
                    UnicodeWarning,
                    stacklevel=2,
                )
            decoder = codecs.getincrementaldecoder("cp1252")("backslashreplace")
            text = decoder.decode(error.object)
        done, lines = done + len(block), lines + block.count(b"\n")
        yield text


def _pieces(blocks: Iterable[bytes], path: PathLike) -> Iterator[str]:
    held, empty = "", True  # the end of a piece is held back if the next may change what it means
    with blamed_on(path):
        for text in _decoded(iter(blocks), path):
            text = held + (text.lstrip("\ufeff") if empty else text)
            piece = text.rstrip(_PADDING).removesuffix("\r")
            held = text[len(piece) :][:2]
            if "\0" in piece:
                raise ValueError("not a text file")
            empty = empty and (not piece or piece.isspace())
            yield piece.replace("\r\n", "\n").replace("\r", "\n") if "\r" in piece else piece
        if empty:
            raise ValueError("the file is empty")
        yield "\n" * held.startswith("\r")


def read_pieces(path: PathLike) -> Iterator[str]:
    """The text that `read_text` gives, bit by bit, so that a reader can refuse a file before it has all of it."""
    return _pieces(_blocks(path), path)


def decode(data: bytes, path: PathLike) -> str:
    """Text with plain line ends and no byte-order mark."""
    with blamed_on(path):
        return "".join(_pieces([data], path))


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)
