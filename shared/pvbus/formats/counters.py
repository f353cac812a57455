"""Tell energy counters from energy by the row, and turn a counter into mean power."""

import numpy as np
import pandas as pd

from pvbus.formats.sheet import counted
from pvbus.messages.base import LONGEST_INTERVAL

_IMPLAUSIBLE = 50
"""A rise this many times as fast as the counter's usual fast ones is a new meter or a fault."""


def rises_and_falls(values: pd.Series) -> tuple[int, int]:
    """How often a column goes up and down, leaving out the zeros that devices give while asleep."""
    changes = values[values > 0].diff()
    return int((changes > 0).sum()), int((changes < 0).sum())


def with_power_from(frame: pd.DataFrame, counter: pd.Series, quantity: str, notes: list[str]) -> pd.DataFrame:
    """Add the mean power that a counter [Wh] shows. Gaps get rows too, since the counter knows their energy."""
    energy = _accumulated(counter.dropna(), notes)
    if len(energy) < 2:
        return frame
    ends = frame.index + pd.to_timedelta(frame["interval"].to_numpy(), unit="s").round("us").as_unit("us")
    edges = _at_most_a_day_apart(frame.index.union(ends.unique()).union(energy.index))
    seconds = _seconds(edges, edges[0])
    at_edges = np.interp(seconds, _seconds(energy.index, edges[0]), energy.to_numpy(), left=np.nan, right=np.nan)
    frame = frame.reindex(edges)
    frame["interval"] = np.append(np.diff(seconds).round(6), 0.0)
    frame[quantity] = np.append(3600 * np.diff(at_edges) / np.diff(seconds), np.nan)
    notes.append(f"{quantity} is the mean power between the counter's readings, spread evenly over any gap.")
    return frame


def _accumulated(counter: pd.Series, notes: list[str]) -> pd.Series:
    """Energy since the first reading. Zeros at night, stray readings and resets add none."""
    readings = len(counter)
    counter = _without_false_zeros(counter[counter >= 0])
    before, after = counter.shift(), counter.shift(-1)
    counter = counter[~((before <= after) & (before > 0) & ((counter < before) | (counter > after)))]
    if len(counter) < readings:
        notes.append(f"{counted(readings - len(counter), 'counter reading')} of zero or out of line added no energy.")
    if len(counter) < 2:
        return counter
    rise = counter.diff().fillna(0.0)
    rate = rise / np.append(1.0, np.diff(_seconds(counter.index, counter.index[0])))
    reset = (rise < 0) | (rate > _IMPLAUSIBLE * rate[rate > 0].quantile(0.9, interpolation="lower"))
    if reset.any():
        first = f"{reset.idxmax():%Y-%m-%d %H:%M} UTC"
        notes.append(
            f"The counter restarts or jumps {counted(reset.sum(), 'time')}, first at {first}; that adds no energy."
        )
    return rise.mask(reset, 0.0).cumsum()


def _without_false_zeros(counter: pd.Series) -> pd.Series:
    """A zero is true only if the counter starts again from it."""
    awake = counter.where(counter > 0)
    before, after = awake.ffill(), awake.bfill()
    greatest_rise = awake.dropna().diff().max()
    return counter[~((counter == 0) & ((after >= before) | (after > 3 * greatest_rise)))]


def _at_most_a_day_apart(edges: pd.DatetimeIndex) -> pd.DatetimeIndex:
    long = np.flatnonzero(np.diff(_seconds(edges, edges[0])) > LONGEST_INTERVAL)
    days = [
        pd.date_range(edges[gap], edges[gap + 1] - pd.Timedelta(hours=1, microseconds=1), freq="24h") for gap in long
    ]
    return edges.append(days).unique().sort_values().as_unit("us")


def _seconds(times: pd.DatetimeIndex, origin: pd.Timestamp) -> np.ndarray:
    return np.asarray((times - origin).total_seconds())
