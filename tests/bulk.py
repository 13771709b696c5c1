"""How many random cases a test runs. `make test-long` sets SDTN_LONG, and runs them all."""

import os

_IS_LONG = os.environ.get("SDTN_LONG") == "1"


def bulk(count):
    return count if _IS_LONG else -(-count // 3)
