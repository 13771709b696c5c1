"""Holds what the commands `sdtn`, `sdtn-vrp` and `sdtn-bench` share: exit codes, error lines and argument types."""

import argparse
import errno
import io
import math
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence

from sdtn._io import files, writing
from sdtn._io.terminal import printable
from sdtn._version import __version__

# These are exit codes. The last two are those that a shell reports for SIGINT and SIGPIPE.
BAD_INPUT = 2
NO_ANSWER = 3
INTERRUPTED = 130
_BROKEN_PIPE = 141

_NO_SPACE_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class _Output(str):
    """Marks a path argument as one that the command writes to."""


def _drop_output() -> None:
    """Redirects standard output to the null device, after a write to it has failed.

    Python would otherwise try to write the buffered output again at exit, and fail again.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def keep_abbreviations(parser: argparse.ArgumentParser, shortest: Mapping[str, str]) -> None:
    """Keeps the abbreviations of a subcommand's flags that worked in an earlier release, and that a newer flag shares.

    `shortest` maps a flag to the shortest such abbreviation. Call this once, after all options have been added.
    """
    actions = parser._option_string_actions  # This is where argparse looks up a flag that was typed in full.
    flag_of = {
        typed: flag
        for flag, first in shortest.items()
        for typed in (flag[:length] for length in range(len(first), len(flag)))
        if typed not in actions and sum(other.startswith(typed) for other in actions) > 1
    }
    actions.update({typed: actions[flag] for typed, flag in flag_of.items()})
    parser.set_defaults(kept_abbreviations=flag_of)


def parse(parser: argparse.ArgumentParser, argv: Sequence[str]) -> argparse.Namespace:
    """Parses the arguments, and stores the long flags that were typed in `flags`, for `warn_of_no_effect`."""
    arguments = parser.parse_args(argv)
    flag_of = vars(arguments).pop("kept_abbreviations", {})
    typed = (word.partition("=")[0] for word in argv if word[:2] == "--")
    arguments.flags = [flag_of.get(word, word) for word in typed]
    return arguments


def run(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Parses the arguments, calls the `action` of the chosen subcommand, and returns the exit code.

    It adds `--version` to the parser. `argv` is None for the arguments of the process. Warnings and expected errors are
    printed as one line each on standard error. A TimeoutError gives NO_ANSWER, and other expected errors give
    BAD_INPUT. If an argument from `output_path` is standard output, whatever the action prints goes to standard error.
    """

    def print_message(message: object, *_: object, **__: object) -> None:
        print(f"{parser.prog}: {printable(str(message))}", file=sys.stderr)

    parser.add_argument("--version", action="version", version=f"{parser.prog} {__version__}")
    arguments = parse(parser, sys.argv[1:] if argv is None else argv)
    # An option that may be repeated has a list of values.
    values = [item for value in vars(arguments).values() for item in (value if isinstance(value, list) else [value])]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if sum(value is files.STDIN for value in values) > 1:
            raise ValueError("only one file can come from standard input")
        outputs = [value for value in values if isinstance(value, _Output) or value is files.STDOUT]
        with warnings.catch_warnings(), writing.keeping_stdout_for(outputs):
            warnings.showwarning = print_message
            code: int = arguments.action(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        _drop_output()
        return _BROKEN_PIPE
    except TimeoutError as error:
        print_message(error)
        return NO_ANSWER
    except OSError as error:
        path = error.filename
        # A failed write that names no file came from `print`, since every other write names its file.
        if path == files.STDOUT or (path is None and error.errno in _NO_SPACE_ERRORS):
            path = files.STDOUT
            _drop_output()
        print_message(error if path is None else f"{path}: {error.strerror}")
    except (ValueError, ImportError, MemoryError) as error:
        print_message(str(error) or "out of memory")
    except KeyboardInterrupt:
        print_message("interrupted")
        return INTERRUPTED
    return BAD_INPUT


def at_least(low: int) -> Callable[[str], int]:
    """Returns an argparse type that accepts an integer of at least `low`."""

    def integer(text: str) -> int:
        if int(text) < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}, not {text}")
        return int(text)

    return integer


def amount(text: str) -> float:
    """Parses an argument as a finite number that is not negative."""
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number that is not negative, not {text}")
    return float(text)


def input_path(text: str) -> str:
    """Parses an argument as a path to read, where `-` means standard input."""
    return files.STDIN if text == "-" else text


def output_path(text: str) -> str:
    """Parses an argument as a path to write, where `-` means standard output."""
    return files.STDOUT if text == "-" else _Output(text)


def output_folder(text: str) -> str:
    """Parses the name of a folder to write networks to. It refuses "-", which stands for standard output elsewhere."""
    if text == "-":
        raise argparse.ArgumentTypeError("must be a folder, since there is a file for each network")
    return text


def warn_of_no_effect(arguments: argparse.Namespace, cause: str, *flags: str) -> None:
    """Warns about each of `flags` that the user typed, in full or abbreviated.

    The warning reads "FLAG has no effect CAUSE", so `cause` is a phrase such as "without --peers".
    """
    for flag in flags:
        # A word that is the full name of another option is not an abbreviation of this flag.
        typed = (word for word in arguments.flags if word[2:].replace("-", "_") not in arguments or word == flag)
        if any(len(word) > 2 and flag.startswith(word) for word in typed):
            warnings.warn(f"{flag} has no effect {cause}", stacklevel=2)
