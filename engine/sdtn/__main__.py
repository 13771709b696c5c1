"""Runs the `sdtn` command for `python -m sdtn`."""

import sys

from sdtn._cli import main

if __name__ == "__main__":
    sys.exit(main())
