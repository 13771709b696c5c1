"""A server on the loopback address that answers table requests as OSRM did for the places of osrm_answers.json."""

import contextlib
import json
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

ANSWERS = json.loads((Path(__file__).parent / "osrm_answers.json").read_text(encoding="utf-8"))
PLACES = [tuple(place) for place in ANSWERS["places"]]
MONACO, PARIS, SWAPPED = PLACES[:8], *PLACES[8:]


class StandIn(ThreadingHTTPServer):
    """Any other place is snapped to the nearest of those. `mishaps` are called in place of the next answers."""

    def __init__(self, limit=100, closed=(), slower=1, mishaps=()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.limit, self.closed, self.slower, self.mishaps = limit, closed, slower, list(mishaps)
        self.url, self.requests, self.pairs = f"http://127.0.0.1:{self.server_port}", [], []

    def table(self, target):
        url = urlsplit(target)
        service, _, points = url.path.rpartition("/")
        assert service.startswith("/table/v1/")
        places = [tuple(map(float, point.split(","))) for point in points.split(";")]
        query = {key: value for key, (value,) in parse_qs(url.query).items()}
        if len(places) < 2 or any(abs(x) > 180 or abs(y) > 90 for x, y in places):
            return 400, ANSWERS["invalid"]
        rows, columns = ([places[int(k)] for k in query[key].split(";")] for key in ("sources", "destinations"))
        if len(rows) * len(columns) > self.limit**2:
            return 400, ANSWERS["too_big"]
        self.pairs += [(a, b) for a in rows for b in columns]
        rows, columns = ([nearest(place) for place in own] for own in (rows, columns))
        answer = {"code": "Ok", "sources": [ANSWERS["sources"][k] for k in rows]}
        for name in query["annotations"].split(","):
            table, factor = ANSWERS[f"{name}s"], self.slower if name == "duration" else 1
            answer[f"{name}s"] = [
                [None if (a, b) in self.closed else factor * table[a][b] for b in columns] for a in rows
            ]
        return 200, answer


def nearest(place):
    return min(range(len(PLACES)), key=lambda k: math.dist(PLACES[k], place))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        with contextlib.suppress(ConnectionError):
            if self.server.mishaps:
                self.server.mishaps.pop(0)(self)
            else:
                status, answer = self.server.table(self.path)
                self.reply(status, json.dumps(answer).encode())

    def reply(self, status, body, length=None, **headers):
        self.send_response(status)
        for key, value in ({"Content-Length": length or len(body)} | headers).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(**options):
    with StandIn(**options) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
