"""The table service of an OSRM server. Only the address that is given is ever asked: no redirect, and no proxy."""

import base64
import contextlib
import http.client
import json
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp._model.matrices import Table

_BLOCK = 100  # sources, and as many destinations: the server's default limit
_PAUSES = (0.5, 2)  # seconds before the second try, and the third
_TOO_BIG = (413, 414, 431)
_MOST_BYTES = 2**24


class Roads(NamedTuple):
    """Between some places. Infinity is no road."""

    seconds: Table
    metres: Table
    snapped: Table  # where the server put each place
    moved: Table  # and how far that is, in metres


class _TooBig(Exception):
    pass


class _Passing(Exception):
    """A failure that another try may not meet."""


class Server:
    def __init__(self, url: str, timeout: float) -> None:
        try:
            self._url, self._timeout = urlsplit(url.strip() if "://" in url else f"http://{url.strip()}"), timeout
            self._address = self._url.hostname or "", self._url.port
        except ValueError:
            self._address = "", None
        if not self._address[0] or self._url.scheme not in ("http", "https") or not _is_plain(url.strip()):
            raise ValueError(f"{shown(url)} is no address of an OSRM server; it has the form http://HOST:PORT")
        self.name = f"{self._url.scheme}://{self._url.netloc.rpartition('@')[2]}{self._url.path}"  # without secrets
        path = self._url.path.rstrip("/")
        self._service = path if "/table/v1/" in path else f"{path}/table/v1/driving"

    def roads(self, places: Table, report: Callable[[int], object]) -> Roads:
        """`report` gets the number of pairs in each block that has come."""
        count, size = len(places), _BLOCK
        roads = Roads(np.zeros((count, count)), np.zeros((count, count)), places.copy(), np.zeros(count))
        blocks = [(range(count), range(count))] * (count > 1)
        while blocks:
            rows, columns = blocks.pop()
            if len(rows) > size:
                blocks += [(rows[size:], columns), (rows[:size], columns)]
            elif len(columns) > size:
                blocks += [(rows, columns[size:]), (rows, columns[:size])]
            else:
                try:
                    self._fill(roads, places, rows, columns)
                    report(len(rows) * len(columns))
                except _TooBig:
                    if (size := max(len(rows), len(columns)) // 2) == 0:
                        raise self._failure("calls even a table of two places too big") from None
                    blocks.append((rows, columns))
        return roads

    def _failure(self, cause: str) -> ConnectionError:
        return ConnectionError(f"the roads server {self.name} {cause}")

    def _fill(self, roads: Roads, places: Table, rows: range, columns: range) -> None:
        ranks = {place: rank for rank, place in enumerate(dict.fromkeys([*rows, *columns]))}
        asked = [*ranks] * (2 if len(ranks) == 1 else 1)  # it wants at least two
        points = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in places[asked].tolist())
        sources, destinations = (";".join(str(ranks[place]) for place in own) for own in (rows, columns))
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance&generate_hints=false"
        answer = self._ask(f"{self._service}/{points}?{query}{'&' * bool(self._url.query)}{self._url.query}")
        block, shape = (slice(rows.start, rows.stop), slice(columns.start, columns.stop)), (len(rows), len(columns))
        try:
            for table, key in ((roads.seconds, "durations"), (roads.metres, "distances")):
                table[block] = np.maximum(np.nan_to_num(_numbers(answer[key], shape), nan=np.inf), 0)
            key = "sources"
            roads.snapped[block[0]] = _numbers([own["location"] for own in answer[key]], (len(rows), 2))
            roads.moved[block[0]] = _numbers([own.get("distance", 0) for own in answer[key]], shape[:1])
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise self._failure(f"answers without the {key} of {len(rows)} by {len(columns)} places") from None

    def _ask(self, target: str) -> dict[str, Any]:
        for pause in (*_PAUSES, None):
            try:
                return self._answer(*self._get(target))
            except _Passing as failure:
                if pause is None:
                    raise self._failure(f"{failure}, on each of {len(_PAUSES) + 1} tries") from None
                time.sleep(pause)
        raise AssertionError

    def _answer(self, status: int, body: bytes) -> dict[str, Any]:
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        code = answer.get("code") if isinstance(answer, dict) else None
        if code == "TooBig" or status in _TOO_BIG:
            raise _TooBig
        if status == 429 or status >= 500:
            raise _Passing(f"answers with HTTP status {status}")
        if code is None:
            text = shown(body[:200].decode(errors="replace"))
            raise self._failure(f"does not answer as OSRM does, but with HTTP status {status} and {text}")
        if code != "Ok":
            raise self._failure(f"refuses with {shown(code)}: {shown(answer.get('message'))}")
        return dict(answer)

    def _get(self, target: str) -> tuple[int, bytes]:
        """The timeout is for the whole answer, however it trickles in."""
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        connection, started = kind(*self._address, timeout=self._timeout), time.monotonic()
        headers = {"User-Agent": "sdtn"}
        if self._url.username:
            secret = f"{unquote(self._url.username)}:{unquote(self._url.password or '')}"
            headers["Authorization"] = f"Basic {base64.b64encode(secret.encode()).decode()}"
        with contextlib.ExitStack() as stack:
            stack.callback(connection.close)
            try:
                connection.connect()
                (watch := threading.Timer(self._timeout, _hang_up, [connection.sock])).start()
                stack.callback(watch.cancel)
                connection.request("GET", target, headers=headers)
                response = connection.getresponse()
                body = response.read(_MOST_BYTES)
                cause = "breaks off its answer" if response.length and len(body) < _MOST_BYTES else ""
            except (OSError, http.client.HTTPException) as error:
                cause = f"can't be reached ({getattr(error, 'strerror', None) or type(error).__name__})"
        if time.monotonic() - started >= self._timeout:
            cause = f"gives no answer within {self._timeout:g} s"
        if cause:
            raise _Passing(cause)
        return response.status, body


def _is_plain(url: str) -> bool:
    return url.isascii() and url.isprintable() and " " not in url


def _hang_up(line: socket.socket) -> None:
    with contextlib.suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)


def _numbers(values: Any, shape: tuple[int, ...]) -> Table:
    """With NaN for null."""
    if (table := np.array(values, np.float64)).shape != shape:
        raise ValueError
    return table
