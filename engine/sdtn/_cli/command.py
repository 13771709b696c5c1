"""What the three commands share: exit codes, error lines and argument types."""

import argparse
import errno
import io
import math
import os
import sys
import warnings
from collections.abc import Callable, Sequence

from sdtn._io import files, writing
from sdtn._io.terminal import printable
from sdtn._version import __version__

BAD_INPUT = 2
NO_ANSWER = 3
INTERRUPTED = 130
_BROKEN_PIPE = 141
_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class _Output(str):
    """A path that a command writes to."""


def _drop_output() -> None:
    """Python would try once more to write what is buffered, and fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def parse(parser: argparse.ArgumentParser, argv: Sequence[str]) -> argparse.Namespace:
    """It also notes the flags as they were typed, for `warn_of_no_effect`."""
    arguments = parser.parse_args(argv)
    arguments.flags = [word.partition("=")[0] for word in argv if word[:2] == "--"]
    return arguments


def run(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Calls the `action` of the chosen subcommand, and turns errors into one line and an exit code."""

    def say(message: object, *_: object, **__: object) -> None:
        print(f"{parser.prog}: {printable(str(message))}", file=sys.stderr)

    parser.add_argument("--version", action="version", version=f"{parser.prog} {__version__}")
    arguments = parse(parser, sys.argv[1:] if argv is None else argv)
    values = list(vars(arguments).values())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if sum(value is files.STDIN for value in values) > 1:
            raise ValueError("only one file can come from standard input")
        outputs = [value for value in values if isinstance(value, _Output) or value is files.STDOUT]
        with warnings.catch_warnings(), writing.keeping_stdout_for(outputs):
            warnings.showwarning = say
            code: int = arguments.action(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        _drop_output()
        return _BROKEN_PIPE
    except TimeoutError as error:
        say(error)
        return NO_ANSWER
    except OSError as error:
        path = error.filename
        if path == files.STDOUT or (path is None and error.errno in _FULL):  # every other write names its file
            path = files.STDOUT
            _drop_output()
        say(error if path is None else f"{path}: {error.strerror}")
    except (ValueError, ImportError, MemoryError) as error:
        say(str(error) or "out of memory")
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    return BAD_INPUT


def at_least(low: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}, not {text}")
        return int(text)

    return integer


def amount(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number that is not negative, not {text}")
    return float(text)


def input_path(text: str) -> str:
    return files.STDIN if text == "-" else text


def output_path(text: str) -> str:
    return files.STDOUT if text == "-" else _Output(text)


def warn_of_no_effect(arguments: argparse.Namespace, cause: str, *flags: str) -> None:
    """For those of the flags that were given, in full or cut short."""
    for flag in flags:
        typed = (word for word in arguments.flags if word[2:].replace("-", "_") not in arguments or word == flag)
        if any(len(word) > 2 and flag.startswith(word) for word in typed):
            warnings.warn(f"{flag} has no effect {cause}", stacklevel=2)
