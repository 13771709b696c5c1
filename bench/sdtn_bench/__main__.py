"""Runs the sdtn-bench command for `python -m sdtn_bench`."""

import sys

from sdtn_bench._cli import main

if __name__ == "__main__":
    sys.exit(main())
