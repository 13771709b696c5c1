"""The table service of an OSRM server. Only the address that is given is ever asked: no redirect, and no proxy."""

import base64
import contextlib
import datetime
import email.utils
import http.client
import json
import re
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

import numpy as np

from sdtn_vrp._model.matrices import Table

_BLOCK = 100  # sources, and as many destinations: the server's default limit
_PAUSES = (0.5, 2)  # seconds before the second try, and the third
_TOO_BIG = (413, 414, 431)
_MOST_BYTES = 2**24
_LONGEST_WAIT = 60  # seconds that a server may ask for with Retry-After
_LONG_ADDRESS = 500  # characters. No server refuses a shorter one for its length.
_SHOWN = 300  # characters of a server's own words


class Roads(NamedTuple):
    """Between some places. Infinity is no road."""

    seconds: Table
    metres: Table
    snapped: Table  # The server puts each place on a road anew for each request. This is the furthest that it went.
    moved: Table  # This is how far that is, in metres.


class RoadsError(ConnectionError):
    """A server gave no table. `place` is the index of the place that it blames, if it blames one."""

    place: int | None = None


class _TooBig(Exception):
    pass


class _Passing(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, wait: float = 0, is_hang_up: bool = False) -> None:
        super().__init__(cause)
        self.wait, self.is_hang_up = wait, is_hang_up  # The server has asked for a wait of so many seconds.


class Server:
    def __init__(self, url: str, timeout: float) -> None:
        try:
            self._url, self._timeout = urlsplit(url.strip() if "://" in url else f"http://{url.strip()}"), timeout
            self._address = self._url.hostname or "", self._url.port
        except ValueError:
            self._address = "", None
        if not (self._address[0] and self._url.scheme in ("http", "https") and _is_plain(url.strip(), self._url)):
            shown = _without_secrets(url)[:_SHOWN]
            raise ValueError(f"{shown!r} is no address of an OSRM server; it has the form http://HOST:PORT")
        self.name = _without_secrets(f"{self._url.scheme}://{self._url.netloc.rpartition('@')[2]}{self._url.path}")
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

    def _failure(self, cause: str) -> RoadsError:
        return RoadsError(f"the roads server {self.name} {cause}")

    def _quoted(self, words: object) -> str:
        """Returns the server's own words, which may repeat the address, without its password and its keys."""
        secrets = [self._url.query, self._url.password, *(value for _, value in parse_qsl(self._url.query))]
        text = str(words)
        for secret in (secret for secret in secrets if secret and len(secret) > 3):
            text = text.replace(secret, "***").replace(unquote(secret), "***")
        return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...")

    def _fill(self, roads: Roads, places: Table, rows: range, columns: range) -> None:
        ranks = {place: rank for rank, place in enumerate(dict.fromkeys([*rows, *columns]))}
        asked = [*ranks] * (2 if len(ranks) == 1 else 1)  # it wants at least two
        points = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in places[asked].tolist())
        sources, destinations = (";".join(str(ranks[place]) for place in own) for own in (rows, columns))
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance&generate_hints=false"
        answer = self._ask(f"{self._service}/{points}?{query}{'&' * bool(self._url.query)}{self._url.query}", asked)
        block, shape = (slice(rows.start, rows.stop), slice(columns.start, columns.stop)), (len(rows), len(columns))
        try:
            for table, key in ((roads.seconds, "durations"), (roads.metres, "distances")):
                table[block] = np.maximum(np.nan_to_num(_numbers(answer[key], shape), nan=np.inf), 0)
            key = "sources"
            _note_moves(roads, rows, answer[key])
            key = "destinations"
            if key in answer:
                _note_moves(roads, columns, answer[key])
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise self._failure(f"answers without the {key} of {len(rows)} by {len(columns)} places") from None

    def _ask(self, target: str, asked: list[int]) -> dict[str, Any]:
        """Returns the answer about these places. A server that hangs up twice may find the address too long."""
        hang_ups = 0
        for pause in (*_PAUSES, None):
            try:
                return self._answer(*self._get(target), asked)
            except _Passing as failure:
                hang_ups += failure.is_hang_up
                if hang_ups == 2 and len(target) > _LONG_ADDRESS:
                    raise _TooBig from None
                if failure.wait > _LONGEST_WAIT:
                    raise self._failure(f"{failure}, and asks for a wait of {failure.wait:.0f} s") from None
                if pause is None:
                    raise self._failure(f"{failure}, on each of {len(_PAUSES) + 1} tries") from None
                time.sleep(max(pause, failure.wait))
        raise AssertionError

    def _answer(self, response: http.client.HTTPResponse, body: bytes, asked: list[int]) -> dict[str, Any]:
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        code, status = answer.get("code") if isinstance(answer, dict) else None, response.status
        if code == "TooBig" or status in _TOO_BIG:
            raise _TooBig
        if status == 429 or status >= 500:
            raise _Passing(
                f"answers with HTTP status {status}", _seconds_to_wait(response.getheader("Retry-After", ""))
            )
        if code is None:
            text = self._quoted(body.decode(errors="replace"))
            raise self._failure(f"does not answer as OSRM does, but with HTTP status {status} and {text}")
        if code != "Ok":
            failure = self._failure(f"refuses with {self._quoted(code)}: {self._quoted(answer.get('message'))}")
            blamed = re.search("coordinate ([0-9]{1,9})", str(answer.get("message")))
            if blamed and int(blamed[1]) < len(asked):
                failure.place = asked[int(blamed[1])]
            raise failure
        return dict(answer)

    def _get(self, target: str) -> tuple[http.client.HTTPResponse, bytes]:
        """The timeout is for the whole answer, however it trickles in."""
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        connection, started = kind(*self._address, timeout=self._timeout), time.monotonic()
        headers, is_hang_up = {"User-Agent": "sdtn"}, False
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
            except (ConnectionResetError, ConnectionAbortedError, BrokenPipeError):
                cause, is_hang_up = "can't be reached (it hangs up without an answer)", True
            except (OSError, http.client.HTTPException) as error:
                cause = f"can't be reached ({getattr(error, 'strerror', None) or type(error).__name__})"
        if time.monotonic() - started >= self._timeout:
            cause, is_hang_up = f"gives no answer within {self._timeout:g} s", False
        if cause:
            raise _Passing(cause, is_hang_up=is_hang_up)
        return response, body


def _is_plain(url: str, parts: SplitResult) -> bool:
    """Returns False for odd characters, and where a slip has put a password or a key into another part."""
    is_misplaced = "@" in parts.path + parts.fragment or "=" in (parts.hostname or "")
    is_misplaced |= "@" in parts.query.partition("=")[0]
    return url.isascii() and url.isprintable() and " " not in url and not is_misplaced


def _without_secrets(url: str) -> str:
    """Returns an address, however mistyped, without what stands before an @ and without its query."""
    scheme = re.match(r" *[A-Za-z]*:?//", url)
    start, rest = url[: scheme.end() if scheme else 0], url[scheme.end() if scheme else 0 :]
    if "@" in rest:
        start, rest = f"{start}***@", rest.rpartition("@")[2] if "=" not in rest.rpartition("@")[0] else ""
    return start + re.sub("([?&#;=]).*", r"\1***", rest, flags=re.DOTALL)


def _seconds_to_wait(retry_after: str) -> float:
    """Reads the header Retry-After, which holds a number of seconds or a date. Anything else asks for no wait."""
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", retry_after.strip()):
        return float(retry_after)
    try:
        date = email.utils.parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp() - time.time()


def _note_moves(roads: Roads, places: range, waypoints: Any) -> None:
    """Notes where the server has put these places, unless an earlier request had one moved further."""
    snapped = _numbers([waypoint["location"] for waypoint in waypoints], (len(places), 2))
    moved = _numbers([waypoint.get("distance", 0) for waypoint in waypoints], (len(places),))
    further = np.flatnonzero(moved >= roads.moved[places])
    roads.snapped[further + places.start], roads.moved[further + places.start] = snapped[further], moved[further]


def _hang_up(line: socket.socket) -> None:
    with contextlib.suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)


def _numbers(values: Any, shape: tuple[int, ...]) -> Table:
    """With NaN for null."""
    if (table := np.array(values, np.float64)).shape != shape:
        raise ValueError
    return table
