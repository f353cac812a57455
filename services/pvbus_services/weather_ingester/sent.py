"""Which rows of a source have been published as they now stand."""

import pandas as pd

from pvbus.messages import Weather
from pvbus.state import State


class SentRows:
    """In memory, a hash of each row. On disk, one for each UTC day: a day that changed during a stop is sent again."""

    def __init__(self, state: State, source: str) -> None:
        self._state = state
        self._prefix = f"sent/{source}/"
        self._days: dict[pd.Timestamp, pd.Series] = {}

    def unsent(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that are new or different."""
        if rows.empty:
            return rows
        hashes, sent = _hashes(rows), []
        for day, of_day in hashes.groupby(hashes.index.floor("D")):
            if day not in self._days:
                count, total = self._state.get(f"{self._prefix}{day.date()}") or (0, 0)
                self._days[day] = of_day.iloc[: count if int(of_day.iloc[:count].sum()) == total else 0]
            sent.append(self._days[day])
        return rows[~hashes.isin(pd.concat(sent)).to_numpy()]

    def add(self, rows: pd.DataFrame) -> None:
        """Note rows that `unsent` gave as published."""
        hashes, summaries = _hashes(rows), {}
        for day, of_day in hashes.groupby(hashes.index.floor("D")):
            sent = self._days[day] = pd.concat([self._days[day].drop(of_day.index, errors="ignore"), of_day])
            summaries[f"{self._prefix}{day.date()}"] = len(sent), int(sent.sum())
        self._state.update(summaries)


def _hashes(rows: pd.DataFrame) -> pd.Series:
    """Of each row's time, values and flags; the same whichever empty columns there are."""
    return pd.util.hash_pandas_object(rows.reindex(columns=["interval", *Weather.quantities(), "flags"]))
