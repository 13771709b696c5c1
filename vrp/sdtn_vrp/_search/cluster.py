"""A Dask cluster as a plain executor."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor

from sdtn._extras import require

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """The executor of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield client.get_executor(pure=False)
