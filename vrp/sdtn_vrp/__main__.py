"""Runs the sdtn-vrp command, for `python -m sdtn_vrp`."""

import sys

from sdtn_vrp._cli import main

if __name__ == "__main__":
    sys.exit(main())
