"""What the three commands share: exit codes, error lines and argument types."""

import argparse
import io
import math
import os
import sys
import warnings
from collections.abc import Callable, Sequence

from sdtn._io.terminal import printable

BAD_INPUT = 2
NO_ANSWER = 3
INTERRUPTED = 130
_BROKEN_PIPE = 141


def run(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Calls the `action` of the chosen subcommand, and turns errors into one line and an exit code."""

    def say(message: object, *_: object, **__: object) -> None:
        print(f"{parser.prog}: {printable(str(message))}", file=sys.stderr)

    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = say
            code: int = arguments.action(arguments)
            sys.stdout.flush()
            return code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except TimeoutError as error:
        say(error)
        return NO_ANSWER
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename is not None else error)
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
