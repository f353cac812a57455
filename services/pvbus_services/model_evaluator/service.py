"""The model evaluator: live values from the bus, daily results from the store."""

import threading
from collections import deque
from collections.abc import Iterator
from datetime import timedelta

from pvbus.bus import Feed, Service
from pvbus.messages import Expected, Ledger, Reading, Stored, Weather
from pvbus.site import Site
from pvbus.state import State
from pvbus.store import Store
from pvbus_services.model_evaluator.daily import DailyResults
from pvbus_services.model_evaluator.live import LiveModel


class ModelEvaluator(Service):
    name = "model-evaluator"

    def __init__(self, site: Site, store: Store, state: State) -> None:
        super().__init__(site.id)
        self._live = LiveModel(site)
        self._daily = DailyResults(site, store, state)
        self._recalled: deque[Weather] = deque()

    def on_weather(self, weather: Weather) -> None:
        self._live.add_weather(weather)

    def on_reading(self, reading: Reading) -> None:
        self._live.add_reading(reading)

    def on_stored(self, receipt: Stored) -> None:
        self._daily.touch(receipt)

    def flush(self) -> Iterator[Expected]:
        while self._recalled:
            self._live.recall(self._recalled.popleft())
        return self._live.expect()

    def feeds(self) -> list[Feed]:
        return [Feed("The daily evaluation", self._evaluate, can_wait=True)]

    def connected(self) -> None:
        self._daily.catch_up()

    def finish(self) -> None:
        self._daily.finish()

    def _evaluate(self, stop: threading.Event) -> Iterator[list[Ledger]]:
        # After a restart, expected power need not wait for the next weather sample, which may be an hour off.
        self._recalled.extend(self._daily.latest_weather(timedelta(hours=1)))
        yield from self._daily.batches(stop)
