"""A stand-in for Open-Meteo on loopback. It replays a recorded reply, and refuses as the real service does."""

import json
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

RECORDED = "weather-files/weatherforecast_openmeteo_1.json"
RECORDED_PLACE = {"latitude": 50.0, "longitude": 10.0, "timezone": "Europe/Berlin"}
_FIRST_HOUR = datetime(2026, 3, 1, 23, tzinfo=UTC)  # 2 March, 00:00 in Berlin


class OpenMeteoServer:
    """`/recorded` gives the reply as it is. `/forecast` and `/archive` repeat its 72 hours over the dates asked for."""

    def __init__(self, test_data):
        self.recorded = json.loads((test_data / RECORDED).read_text())
        self.now = lambda: datetime.now(UTC)
        self.requests = []
        """The time, the path and the query of each."""
        self.trouble = lambda: None
        """May give a status, a body and headers to answer with. A status of 0 drops the connection."""
        self._server = HTTPServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, path, query):
        if path == "/recorded":
            return 200, self.recorded, {}
        first, last = (date.fromisoformat(query[name]) for name in ("start_date", "end_date"))
        today = self.now().date()
        earliest, latest = (
            (date(1940, 1, 1), today) if path == "/archive" else (today - timedelta(93), today + timedelta(15))
        )
        if not earliest <= first <= last <= latest:
            return 400, {"error": True, "reason": f"Date is out of allowed range from {earliest} to {latest}"}, {}
        start = datetime(first.year, first.month, first.day, tzinfo=UTC)
        times = [start + timedelta(hours=n) for n in range(24 * ((last - first).days + 1))]
        known_until = self.now() + timedelta(-5 if path == "/archive" else 16)
        hourly = {"time": [f"{time:%Y-%m-%dT%H:%M}" for time in times]}
        for name in query["hourly"].split(","):
            values = self.recorded["hourly"][name]
            hourly[name] = [
                values[(time - _FIRST_HOUR) // timedelta(hours=1) % 72] if time < known_until else None
                for time in times
            ]
        return 200, self.recorded | {"utc_offset_seconds": 0, "timezone": "GMT", "hourly": hourly}, {}

    def _handler(server):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                path, query = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
                server.requests.append((server.now(), path, query))
                status, body, headers = server.trouble() or server._answer(path, query)
                if status:
                    self.send_response(status)
                    for header in headers.items():
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

            def log_message(self, *_):
                pass

        return Handler
