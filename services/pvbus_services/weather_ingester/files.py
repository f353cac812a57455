"""Weather from a table that a logger may still be writing."""

import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pvbus.clock import Clock, next_tick
from pvbus.errors import InputError
from pvbus.formats.tables import read_table
from pvbus.messages import Weather
from pvbus.messages.frames import rows_of, to_messages
from pvbus.site import Site, WeatherSource
from pvbus.state import State

BATCH = 1000
QUIET = 5.0
"""[s] A file that has not changed for this long is whole, even if its last line has no line break."""


class FollowedFile:
    """Publishes each row once the clock has reached it. If rows that were sent change, all are sent again."""

    def __init__(self, site: Site, source: WeatherSource, path: Path, clock: Clock, state: State) -> None:
        self._site = site
        self._source = source
        self._path = path
        self._clock = clock
        self._state = state
        self._key = f"sent/{source.id}"

    def batches(self, stop: threading.Event) -> Iterator[list[Weather]]:
        version = None
        while True:
            if version != (found := self._version()):
                version, rows = found, self._read(growing=found[-1])
                # The hash of the first n rows, for every n.
                hashes = np.append(np.uint64(0), pd.util.hash_pandas_object(rows).to_numpy().cumsum())
                sent, sent_hash = self._state.get(self._key) or (0, 0)
                if sent > len(rows) or int(hashes[sent]) != sent_hash:
                    sent = 0
                yield []  # the file is readable
            now = self._clock.now()
            while sent < (due := int(rows.index.searchsorted(now, side="right"))):
                batch = rows.iloc[sent : min(due, sent + BATCH)]
                yield list(to_messages(Weather, self._site.id, self._source.id, batch))
                sent += len(batch)
                self._state.update({self._key: (sent, int(hashes[sent]))})
            if not self._clock.wait_until(next_tick(now, self._source.poll_interval), stop):
                return

    def _version(self) -> tuple[int, int, bool]:
        try:
            found = self._path.stat()
        except OSError as error:
            raise InputError(f"{self._path}: cannot read the weather file: {error.strerror}.") from None
        return found.st_mtime_ns, found.st_size, time.time() - found.st_mtime < QUIET

    def _read(self, growing: bool) -> pd.DataFrame:
        frame = read_table(self._path, self._site.site.zone, self._source, growing=growing).frame
        if "source" in frame:
            frame = frame[frame["source"] == self._source.id]
        rows = rows_of(Weather, frame)
        if rows.empty and not frame.empty:
            raise InputError(f"{self._path} has no weather in it. Name its columns under `columns` in the site file.")
        return rows
