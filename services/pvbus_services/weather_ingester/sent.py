"""Which rows of a source have been published as they now stand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pvbus.messages import Weather
from pvbus.state import State

Hashes = NDArray[np.uint64]


class SentRows:
    """In memory, a hash of each row. On disk, one for each UTC day: a day that changed during a stop is sent again."""

    def __init__(self, state: State, source: str) -> None:
        self._state = state
        self._prefix = f"sent/{source}/"
        self._sent: dict[str, Hashes] = {}
        self._waiting = pd.Series(dtype=np.uint64)

    def unsent(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of the source's rows as they now stand, those that are new or different."""
        hashes = pd.util.hash_pandas_object(rows.reindex(columns=["interval", *Weather.quantities(), "flags"]))
        before, self._sent = self._sent, {}
        for day, of_day in _by_day(hashes):
            if day in before:
                self._sent[day] = np.intersect1d(before[day], of_day)
            else:
                count, total = self._state.get(self._prefix + day) or (0, 0)
                self._sent[day] = of_day[: count if int(of_day[:count].sum()) == total else 0]
        is_new = ~hashes.isin(np.concatenate([np.empty(0, np.uint64), *self._sent.values()])).to_numpy()
        self._waiting = hashes[is_new]
        return rows[is_new]

    def advance(self, count: int) -> None:
        """Note the next so many of the rows that `unsent` gave as published."""
        published, self._waiting = self._waiting.iloc[:count], self._waiting.iloc[count:]
        days = {day: np.append(self._sent[day], of_day) for day, of_day in _by_day(published)}
        self._sent |= days
        self._state.update({self._prefix + day: (len(sent), int(sent.sum())) for day, sent in days.items()})


def _by_day(hashes: pd.Series) -> Iterator[tuple[str, Hashes]]:
    days, starts = np.unique(hashes.index.to_numpy("datetime64[D]"), return_index=True)
    return zip(map(str, days), np.split(hashes.to_numpy(), starts)[1:], strict=True)
