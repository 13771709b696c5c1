"""Fetches travel times and distances from the table service of an OSRM server.

Only the address that is given is ever contacted: no redirect is followed, and no proxy is used. No message shows the
address's password or query. A *place* is a (longitude, latitude) pair, which the server snaps to the nearest road.
"""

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

_BLOCK = 100  # A request has at most this many sources and this many destinations, which is OSRM's default limit.
_PAUSES = (0.5, 2)  # These are the seconds to wait before the second try and before the third.
_TOO_BIG = (413, 414, 431)  # These HTTP statuses say that a request is too large.
_MOST_BYTES = 2**24  # No more than this is read of one answer.
_LONGEST_WAIT = 60  # If Retry-After asks for more seconds than this, the request fails at once.
_LONG_ADDRESS = 500  # No server refuses an address of up to this many characters for its length.
_SHOWN = 300  # A message quotes at most this many characters of an answer or an address.


class Roads(NamedTuple):
    """`Roads` holds what a server has answered about some places.

    `seconds` and `metres` are indexed as [from place][to place], and infinity means that there is no road.
    """

    seconds: Table
    metres: Table
    # The server snaps each place to a road anew in each request. This holds the furthest such position of each place.
    snapped: Table
    moved: Table  # This holds the distance from each place to its position in `snapped`, in metres.


class RoadsError(ConnectionError):
    """Says that a server gave no table. `place` is the index of the place that its answer blames, if any."""

    place: int | None = None


class _TooBig(Exception):
    """Signals that a request was too large for the server, so that its block must be split."""


class _TransientFailure(Exception):
    """Signals a failure that another try may not meet.

    `wait` is the seconds that the server has asked us to wait. `is_hang_up` says that it closed the connection without
    an answer.
    """

    def __init__(self, cause: str, wait: float = 0, is_hang_up: bool = False) -> None:
        super().__init__(cause)
        self.wait, self.is_hang_up = wait, is_hang_up


class Server:
    """A `Server` is the client for one OSRM address. Making one checks the address, and sends nothing.

    `timeout` is the seconds allowed for each try of a request. `name` is the address without its secrets, for messages.
    """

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
        # An address may name the table service and a profile itself. Otherwise it is the server's root.
        self._service = path if "/table/v1/" in path else f"{path}/table/v1/driving"

    def roads(self, places: Table, report: Callable[[int], object]) -> Roads:
        """Fetches the roads between all pairs of places, block by block, or raises `RoadsError`.

        The size of the blocks is halved whenever the server finds one too big. `report` is called with the number of
        pairs in each block that has arrived.
        """
        count, size = len(places), _BLOCK
        roads = Roads(np.zeros((count, count)), np.zeros((count, count)), places.copy(), np.zeros(count))
        # This is a stack of the (rows, columns) still to be fetched. A single place needs no request.
        blocks = [(range(count), range(count))] if count > 1 else []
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

    def _quoted(self, server_text: object) -> str:
        """Returns text from the server, shortened and quoted.

        The text may repeat the address, so the password, the query and each value in the query are masked if they have
        more than three characters.
        """
        secrets = [self._url.query, self._url.password, *(value for _, value in parse_qsl(self._url.query))]
        text = str(server_text)
        for secret in secrets:
            if secret and len(secret) > 3:
                text = text.replace(secret, "***").replace(unquote(secret), "***")
        return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...")

    def _fill(self, roads: Roads, places: Table, rows: range, columns: range) -> None:
        """Requests the block from the places in `rows` to those in `columns`, and writes the answer into `roads`."""
        # A request lists each of its places once. This maps a place to its index in that list.
        ranks = {place: rank for rank, place in enumerate(dict.fromkeys([*rows, *columns]))}
        request_places = [*ranks] * (2 if len(ranks) == 1 else 1)  # OSRM needs at least two coordinates.
        points = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in places[request_places].tolist())
        sources, destinations = (";".join(str(ranks[place]) for place in side) for side in (rows, columns))
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance&generate_hints=false"
        if self._url.query:
            query += f"&{self._url.query}"
        answer = self._ask(f"{self._service}/{points}?{query}", request_places)
        block, shape = (slice(rows.start, rows.stop), slice(columns.start, columns.stop)), (len(rows), len(columns))
        # `key` always names the part of the answer that is being read, for the error message.
        try:
            for table, key in ((roads.seconds, "durations"), (roads.metres, "distances")):
                # A null means that there is no road, and becomes infinity. A negative value becomes 0.
                table[block] = np.maximum(np.nan_to_num(_numbers(answer[key], shape), nan=np.inf), 0)
            key = "sources"
            _note_moves(roads, rows, answer[key])
            key = "destinations"
            if key in answer:
                _note_moves(roads, columns, answer[key])
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise self._failure(f"answers without the {key} of {len(rows)} by {len(columns)} places") from None

    def _ask(self, target: str, request_places: list[int]) -> dict[str, Any]:
        """Requests the path and query `target`, with retries, and returns the decoded answer.

        `request_places` holds the index of each place in the request. Raises `_TooBig` if the server finds the request
        too large, or hangs up twice on a long one, since it may find the address too long. Any other failure ends in
        `RoadsError`.
        """
        hang_ups = 0
        for pause in (*_PAUSES, None):
            try:
                return self._answer(*self._get(target), request_places)
            except _TransientFailure as failure:
                hang_ups += failure.is_hang_up
                if hang_ups == 2 and len(target) > _LONG_ADDRESS:
                    raise _TooBig from None
                if failure.wait > _LONGEST_WAIT:
                    raise self._failure(f"{failure}, and asks for a wait of {failure.wait:.0f} s") from None
                if pause is None:
                    raise self._failure(f"{failure}, on each of {len(_PAUSES) + 1} tries") from None
                time.sleep(max(pause, failure.wait))
        raise AssertionError

    def _answer(self, response: http.client.HTTPResponse, body: bytes, request_places: list[int]) -> dict[str, Any]:
        """Returns the JSON of a response whose code is "Ok".

        Otherwise it raises `_TooBig` for too large a request, `_TransientFailure` if the server is busy or failing, and
        else `RoadsError`. If the server blames a coordinate, `request_places` translates that to the error's `place`.
        """
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        code, status = answer.get("code") if isinstance(answer, dict) else None, response.status
        if code == "TooBig" or status in _TOO_BIG:
            raise _TooBig
        if status == 429 or status >= 500:
            raise _TransientFailure(
                f"answers with HTTP status {status}", _seconds_to_wait(response.getheader("Retry-After", ""))
            )
        if code is None:
            text = self._quoted(body.decode(errors="replace"))
            raise self._failure(f"does not answer as OSRM does, but with HTTP status {status} and {text}")
        if code != "Ok":
            failure = self._failure(f"refuses with {self._quoted(code)}: {self._quoted(answer.get('message'))}")
            blamed = re.search("coordinate ([0-9]{1,9})", str(answer.get("message")))
            if blamed and int(blamed[1]) < len(request_places):
                failure.place = request_places[int(blamed[1])]
            raise failure
        return dict(answer)

    def _get(self, target: str) -> tuple[http.client.HTTPResponse, bytes]:
        """Sends one GET request, and returns the response and its body.

        Raises `_TransientFailure` if no whole answer arrives. The timeout covers the whole answer, however slowly it
        arrives: a timer shuts the socket down when time is up.
        """
        connection_class = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        connection, started = connection_class(*self._address, timeout=self._timeout), time.monotonic()
        headers, is_hang_up = {"User-Agent": "sdtn"}, False
        if self._url.username:
            secret = f"{unquote(self._url.username)}:{unquote(self._url.password or '')}"
            headers["Authorization"] = f"Basic {base64.b64encode(secret.encode()).decode()}"
        with contextlib.ExitStack() as stack:
            stack.callback(connection.close)
            try:
                connection.connect()
                (timer := threading.Timer(self._timeout, _hang_up, [connection.sock])).start()
                stack.callback(timer.cancel)
                connection.request("GET", target, headers=headers)
                response = connection.getresponse()
                body = response.read(_MOST_BYTES)
                # `response.length` is the number of bytes that the server announced but that have not been read.
                cause = "breaks off its answer" if response.length and len(body) < _MOST_BYTES else ""
            except (ConnectionResetError, ConnectionAbortedError, BrokenPipeError):
                cause, is_hang_up = "can't be reached (it hangs up without an answer)", True
            except (OSError, http.client.HTTPException) as error:
                cause = f"can't be reached ({getattr(error, 'strerror', None) or type(error).__name__})"
        if time.monotonic() - started >= self._timeout:
            cause, is_hang_up = f"gives no answer within {self._timeout:g} s", False
        if cause:
            raise _TransientFailure(cause, is_hang_up=is_hang_up)
        return response, body


def _is_plain(url: str, parts: SplitResult) -> bool:
    """Returns whether an address is printable ASCII without spaces, and has its secrets where they belong.

    A typing mistake can put a password or a key into the host or the path, where messages would show it.
    """
    is_misplaced = "@" in parts.path + parts.fragment or "=" in (parts.hostname or "")
    is_misplaced |= "@" in parts.query.partition("=")[0]
    return url.isascii() and url.isprintable() and " " not in url and not is_misplaced


def _without_secrets(url: str) -> str:
    """Returns an address, however mistyped, with *** in place of what stands before an @ and in place of its query."""
    scheme = re.match(r" *[A-Za-z]*:?//", url)
    scheme_end = scheme.end() if scheme else 0
    start, rest = url[:scheme_end], url[scheme_end:]
    if "@" in rest:
        before_at, _, after_at = rest.rpartition("@")
        start += "***@"
        rest = "" if "=" in before_at else after_at  # After an "=", the @ may be part of a key, so the rest is hidden.
    return start + re.sub("([?&#;=]).*", r"\1***", rest, flags=re.DOTALL)


def _seconds_to_wait(retry_after: str) -> float:
    """Returns the wait that a Retry-After header asks for, as seconds or as a date. Any other text gives 0."""
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", retry_after.strip()):
        return float(retry_after)
    try:
        date = email.utils.parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp() - time.time()


def _note_moves(roads: Roads, places: range, waypoints: Any) -> None:
    """Records in `roads` where the server has snapped these places, unless an earlier request moved one further.

    `waypoints` is the answer's "sources" or "destinations", with an entry for each of the places.
    """
    snapped = _numbers([waypoint["location"] for waypoint in waypoints], (len(places), 2))
    moved = _numbers([waypoint.get("distance", 0) for waypoint in waypoints], (len(places),))
    further = np.flatnonzero(moved >= roads.moved[places])
    roads.snapped[further + places.start], roads.moved[further + places.start] = snapped[further], moved[further]


def _hang_up(sock: socket.socket) -> None:
    """Shuts the socket down, which ends a read that is blocked on it in another thread."""
    with contextlib.suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)


def _numbers(values: Any, shape: tuple[int, ...]) -> Table:
    """Returns JSON values as an array of floats, with NaN for null. Raises ValueError unless it has this shape."""
    if (table := np.array(values, np.float64)).shape != shape:
        raise ValueError
    return table
