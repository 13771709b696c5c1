"""Reads files for all three packages, which read them nowhere else.

It decompresses gzip, detects the encoding, normalises line ends and enforces the size limit. A file is read in blocks,
and no further than the caller asks. The path `STDIN` means standard input.
"""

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

from sdtn._io.files import STDIN, PathLike, as_format_errors

MAX_BYTES = 512 * 2**20  # This limits a file's size, both before and after decompression.
_BLOCK = 2**20  # Files are read this many bytes at a time.
_PADDING = "\x1a\0"  # Old editors and power failures leave these characters at the end of a file.
_BYTE_ORDER_MARKS = [  # The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _blocks(path: PathLike) -> Iterator[bytes]:
    """Yields a file's content in blocks, decompressed if it is gzip. Raises FormatError if it is too large, or if its
    gzip data is damaged.
    """
    with (
        contextlib.nullcontext(sys.stdin.buffer) if path is STDIN else open(path, "rb") as file,
        as_format_errors(path),
    ):
        source: Any = file if hasattr(file, "peek") else io.BufferedReader(io.BytesIO(file.read()))
        if source.peek(2).startswith(b"\x1f\x8b"):
            source = gzip.GzipFile(fileobj=source)
        file_size = os.path.getsize(path) if path is not STDIN else 0
        bytes_read = 0
        try:
            while max(file_size, bytes_read) <= MAX_BYTES:
                if not (block := source.read(_BLOCK)):
                    return
                bytes_read += len(block)
                yield block
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged or cut short ({error})") from None
        raise ValueError(f"larger than the limit of {MAX_BYTES // 2**20} MiB; pass data of this size as arrays")


def read_bytes(path: PathLike) -> bytes:
    """Returns a file's whole content, decompressed if it is gzip."""
    with as_format_errors(path):
        return b"".join(_blocks(path))


def first_bytes(path: PathLike, count: int) -> bytes:
    """Returns the first bytes of a regular file. It returns none for anything else, which can be read only once."""
    if path is STDIN or not os.path.isfile(path):
        return b""
    with open(path, "rb") as file:
        return file.read(count)


def _marked_encoding(data: bytes) -> str | None:
    """Returns the UTF-16 or UTF-32 encoding that the first bytes show, or None if they show neither.

    The sign is a byte-order mark or, for UTF-16, exactly one zero among the first two bytes.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _decoded(blocks: Iterator[bytes], path: PathLike) -> Iterator[str]:
    """Yields the text of each block.

    The encoding is UTF-8 unless the first bytes show UTF-16 or UTF-32, in which case invalid data raises ValueError.
    From the first block that is not valid UTF-8, the file is read as Windows-1252, with a warning.
    """
    first = next(blocks, b"")
    encoding, bytes_done, first_line = _marked_encoding(first), 0, 1
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    for block in itertools.chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, not block)
        except UnicodeDecodeError as error:
            if encoding is not None:
                # `error.object` is this block, after any bytes that the decoder held over from the last one.
                place = bytes_done + len(block) - len(error.object) + error.start
                raise ValueError(f"byte {place}: not valid {encoding.upper()}; is the file cut short?") from None
            # A zero byte is a sign of a binary file, so a warning about code pages would mislead.
            if b"\0" not in block:
                line = first_line + error.object.count(b"\n", 0, error.start)
                warnings.warn(
                    f"{os.fspath(path)}: line {line} is not UTF-8, and the file does not say which code page it uses; "
                    "it is read as Windows-1252. If names look wrong, save it as UTF-8",
                    UnicodeWarning,
                    stacklevel=2,
                )
            decoder = codecs.getincrementaldecoder("cp1252")("backslashreplace")
            text = decoder.decode(error.object)
        bytes_done, first_line = bytes_done + len(block), first_line + block.count(b"\n")
        yield text


def _pieces(blocks: Iterable[bytes], path: PathLike) -> Iterator[str]:
    """Yields the decoded text in pieces, with newlines as line ends, and with no byte-order mark or trailing padding.

    Raises FormatError if the file is blank or is not text.
    """
    # A trailing "\r" or padding is held back, since its meaning depends on what follows.
    held_back, is_blank = "", True
    with as_format_errors(path):
        for text in _decoded(iter(blocks), path):
            text = held_back + (text.lstrip("\ufeff") if is_blank else text)
            piece = text.rstrip(_PADDING).removesuffix("\r")
            held_back = text[len(piece) :][:2]  # Only two characters are kept, so that long padding can't pile up.
            if "\0" in piece:
                raise ValueError("not a text file")
            is_blank = is_blank and (not piece or piece.isspace())
            yield piece.replace("\r\n", "\n").replace("\r", "\n") if "\r" in piece else piece
        if is_blank:
            raise ValueError("the file is empty")
        yield "\n" if held_back.startswith("\r") else ""


def read_pieces(path: PathLike) -> Iterator[str]:
    """Yields the text of `read_text` in pieces, so that a reader can refuse a file before it has read all of it."""
    return _pieces(_blocks(path), path)


def decode(data: bytes, path: PathLike) -> str:
    """Returns a file's bytes as text, with newlines as line ends and no byte-order mark. `path` only names the file in
    messages.
    """
    with as_format_errors(path):
        return "".join(_pieces([data], path))


def read_text(path: PathLike) -> str:
    """Returns a file's whole text, decompressed and decoded, with newlines as line ends."""
    return decode(read_bytes(path), path)
