"""Posts alerts to a URL, in order, and keeps each on disk until it is taken."""

import json
import threading
from collections.abc import Iterator
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from pvbus.errors import PvbusError
from pvbus.messages import Alert, Message
from pvbus.state import State

REMEMBERED = 500
"""Alerts that wait, and alerts that are known again when they are resent."""
_KEY = "webhook"


class Webhook:
    def __init__(self, url: str, state: State) -> None:
        self._url = url
        self._state = state
        self._lock = threading.Lock()
        seen, waiting = state.get(_KEY) or ((), ())
        self._seen: list[str] = list(seen)
        self._waiting: list[object] = list(waiting)

    def add(self, alert: Alert) -> None:
        with self._lock:
            if (name := f"{alert.source} {alert.kind} {alert.time}") not in self._seen:
                body = alert.model_dump(mode="json", exclude_none=True) | {"text": f"{alert.site}: {alert.message}"}
                self._seen, self._waiting = [*self._seen, name][-REMEMBERED:], [*self._waiting, body][-REMEMBERED:]
                self._state.update({_KEY: (self._seen, self._waiting)})

    def batches(self, stop: threading.Event) -> Iterator[list[Message]]:
        while not stop.wait(0.2):
            for body in list(self._waiting):
                self._post(body)
                self._done(body)
                yield []

    def _post(self, body: object) -> None:
        # Such a URL often holds a secret, so no message repeats it.
        request = Request(self._url, json.dumps(body).encode(), {"Content-Type": "application/json"})
        request.add_header("User-Agent", "pvbus")
        try:
            urlopen(request, timeout=10).close()
        except HTTPError as error:
            if error.code in (400, 413, 422):  # it will never take this one
                self._done(body)
            raise PvbusError(f"The webhook answers {error.code} {error.reason}. Check PVBUS_WEBHOOK.") from None
        except (OSError, HTTPException) as error:
            raise PvbusError(f"Cannot reach the webhook: {error}. Check PVBUS_WEBHOOK.") from None

    def _done(self, body: object) -> None:
        with self._lock:
            self._waiting = [other for other in self._waiting if other is not body]
            self._state.update({_KEY: (self._seen, self._waiting)})
