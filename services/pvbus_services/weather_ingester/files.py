"""Weather from tables that a logger may still be writing."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pvbus.bus.board import StatusBoard
from pvbus.clock import Clock, next_tick
from pvbus.errors import InputError
from pvbus.formats.tables import read_table
from pvbus.messages import Weather
from pvbus.messages.frames import merge, to_frame, to_messages
from pvbus.models.logger_clock import clock_warning
from pvbus.models.quality import flags_in_words, with_flags
from pvbus.models.samples import averaged, samples_of
from pvbus.site import Site, WeatherSource
from pvbus.state import State
from pvbus_services.weather_ingester.sent import SentRows

BATCH = 1000
QUIET = 600.0
"""[s] A file unchanged for this long is whole, even with no last line break. Loggers write in blocks, not lines."""
SILENT = timedelta(hours=2)
"""A logger whose last row ended this long ago is offline."""
REST = 10
"""The least pause after reading, as a multiple of the processor time that it took."""


class _Version(NamedTuple):
    changed_at: int
    size: int
    is_growing: bool


class FollowedFiles:
    """Publishes each row once the clock has reached it, and again whenever its values or its flags change."""

    def __init__(self, site: Site, source: WeatherSource, clock: Clock, state: State, board: StatusBoard) -> None:
        self._site = site
        self._source = source
        self._clock = clock
        self._state = state
        self._board = board
        self._versions: dict[Path, _Version] = {}
        self._samples: dict[Path, pd.DataFrame] = {}
        self._faults: dict[Path, str] = {}

    def batches(self, stop: threading.Event) -> Iterator[list[Weather]]:
        source, sent = self._source, SentRows(self._state, self._source.id)
        self._versions = {}
        rows = unsent = to_frame([])
        warning, rest_until = "", 0.0
        while True:
            spent = time.thread_time()
            if time.monotonic() >= rest_until and self._read_changes():
                samples = merge([samples for _, samples in sorted(self._samples.items()) if len(samples)])
                rows = with_flags(self._site, source.id, averaged(source, samples))
                unsent = sent.unsent(rows)
                if source.check_quality and len(rows):
                    warning = clock_warning(self._site.site, rows.loc[rows.index[-1] - timedelta(days=2) :])
                rest_until = time.monotonic() + REST * (time.thread_time() - spent)
            now = self._clock.now()
            newest = now - timedelta(seconds=source.mean_period)  # a mean of our own is whole once its period is over
            while due := min(BATCH, int(unsent.index.searchsorted(newest, side="right"))):
                batch, unsent = unsent.iloc[:due], unsent.iloc[due:]
                yield list(to_messages(Weather, self._site.id, source.id, batch))
                sent.advance(due)
            self._post(rows.iloc[: rows.index.searchsorted(newest, side="right")], now, warning)
            if not self._clock.wait_until(next_tick(now, source.poll_period), stop):
                return

    def _read_changes(self) -> bool:
        """Whether a file came, changed or went. One that cannot be read holds up no other."""
        before, self._versions = self._versions, self._find()
        self._samples = {path: samples for path, samples in self._samples.items() if path in self._versions}
        self._faults = {path: fault for path, fault in self._faults.items() if path in self._versions}
        for path, version in self._versions.items():
            if version != before.get(path):
                try:
                    self._samples[path] = read_samples(self._site, self._source, path, version.is_growing)
                    self._faults.pop(path, None)
                except InputError as error:
                    self._faults[path] = str(error)
        return self._versions != before

    def _find(self) -> dict[Path, _Version]:
        versions = {}
        for path in self._source.files():
            with suppress(OSError):  # a logger may rename a file at any moment
                found = path.stat()
                versions[path] = _Version(found.st_mtime_ns, found.st_size, time.time() - found.st_mtime < QUIET)
        return versions

    def _post(self, rows: pd.DataFrame, now: datetime, warning: str) -> None:
        name, faults = self._source.id, " ".join(self._faults.values())
        if not self._versions:
            self._board.offline(name, f"{self._source.file}: there is no such file, or its folder cannot be read.")
        elif rows.empty:
            self._board.offline(name, faults or f"{self._source.file} has no rows up to now.")
        elif (end := rows.index[-1] + timedelta(seconds=rows["interval"].iloc[-1])) < now - SILENT:
            self._board.offline(name, faults or f"The last row ends at {end:%Y-%m-%d %H:%M} UTC.")
        else:
            doubts = (faults, flags_in_words(rows), warning and f"In the last two days {warning}")
            self._board.online(name, " ".join(filter(None, doubts)))


def read_samples(site: Site, source: WeatherSource, path: Path, is_growing: bool) -> pd.DataFrame:
    """The source's samples in one file. Raises `InputError`."""
    try:
        table = read_table(path, site.site.zone, source, growing=is_growing, channels=bool(source.gallo))
    except InputError:
        if is_growing:
            raise
        return read_samples(site, source, path, is_growing=True)  # which skips damaged rows, however many
    frame = table.frame[table.frame["source"] == source.id] if "source" in table.frame else table.frame
    samples = samples_of(source, frame)
    if samples.empty and not table.frame.empty:
        raise InputError(f"{path} has no weather of {source.id}. Name its columns under `columns` in the site file.")
    return samples
