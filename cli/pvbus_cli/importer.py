"""Send history over the bus, as its sources would have."""

import heapq
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from pvbus.bus import Feed, Service
from pvbus.bus.embedded import free_port, with_broker
from pvbus.messages import Measurement, Reading, Weather
from pvbus.messages.frames import to_messages
from pvbus.models.quality import with_flags
from pvbus.settings import Settings
from pvbus.site import Site
from pvbus_cli.history import History
from pvbus_cli.stack import Stack
from pvbus_cli.terminal import progress, say

BATCH = 1000


class Importer(Service):
    name = "import"
    IS_JOB = True

    def __init__(self, site: Site, history: History) -> None:
        super().__init__(site.id)
        self._weather = {source: with_flags(site, source, rows) for source, rows in history.weather.items()}
        self._history = history

    def feeds(self) -> list[Feed]:
        return [Feed("The import", self._batches, can_wait=True)]

    def _batches(self, _stop: threading.Event) -> Iterator[list[Measurement]]:
        sources: list[Iterator[Measurement]] = [
            *(to_messages(Weather, self.site_id, source, rows) for source, rows in self._weather.items()),
            *(to_messages(Reading, self.site_id, source, rows) for source, rows in self._history.readings.items()),
        ]
        in_order = heapq.merge(*sources, key=lambda message: message.time)
        while batch := list(islice(in_order, BATCH)):
            yield batch


def send_history(site: Site, settings: Settings, history: History) -> None:
    """Return once the store has it all. If no stack runs, an embedded one does for as long as that takes."""
    total = sum(len(rows) for rows in (*history.readings.values(), *history.weather.values()))
    with ExitStack() as held:
        settings, is_ours = held.enter_context(with_broker(settings.model_copy(update={"embedded_port": free_port()})))
        stack = held.enter_context(Stack(site, settings))
        if is_ours:
            stack.start("recorder", "model-evaluator")
        # The files are the lasting copy, so the outbox need not outlive the command.
        scratch = Path(held.enter_context(TemporaryDirectory(prefix="pvbus-import-")))
        job = held.enter_context(Stack(site, settings.model_copy(update={"data_dir": scratch})))
        job.start(Importer(site, history))
        job.require_broker()
        with progress("Importing") as show:
            job.drain(Importer.name, lambda: show(job.running[Importer.name].confirmed / total))
        if is_ours:
            say("Evaluating the days.")
            stack.drain("model-evaluator")
