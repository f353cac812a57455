"""Work out how long each row's mean is from the spacing of the rows."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pvbus.formats.sheet import TableError, TooFewRowsError
from pvbus.messages.base import LONGEST_INTERVAL

_DAY = 86400
_JITTER = 0.1
"""Spacings that differ by this fraction are the same step."""
_LATE = 1.5
"""A spacing of more steps than this holds a gap."""


def row_intervals(times: pd.DatetimeIndex, zone: ZoneInfo, stated: float | None, *, at_end: bool) -> np.ndarray:
    """Seconds from each of the sorted times to the other edge of its mean. Means never overlap or span a gap."""
    times = times[::-1] if at_end else times
    spacing = np.abs(np.diff(times.as_unit("us").asi8)) / 1e6
    if stated is not None:
        step = limit = np.full(len(times), stated)
    elif len(spacing):
        step, limit = (np.append(values, values[-1]) for values in _steps(spacing))
    else:
        raise TooFewRowsError("one row does not show how long its mean is. Give --interval SECONDS or --label instant.")
    if np.median(step) > LONGEST_INTERVAL:
        raise TableError(
            f"the rows are {np.median(step) / _DAY:.3g} days apart, and a mean can span one day at most. "
            "Export finer data, or check --date-order, or give --interval SECONDS or --label instant."
        )
    if (daily := step >= _DAY - 3600).any():
        step = np.where(daily, _day_lengths(times, zone, -1 if at_end else 1), step)
        limit = np.where(daily, LONGEST_INTERVAL, limit)
    to_next = np.append(spacing, np.inf)
    intervals = np.where(to_next <= np.minimum(limit, LONGEST_INTERVAL), to_next, step)
    return intervals[::-1] if at_end else intervals


def _steps(spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each spacing, the logger's step there, and the longest spacing that is no gap."""
    if spacing.min() == spacing.max():
        return spacing, spacing
    shortest = np.quantile(spacing, 0.25, method="lower")
    as_before = np.append(False, np.abs(np.diff(spacing)) <= _JITTER * spacing[1:])
    run = np.cumsum(~as_before)
    run_length = np.bincount(run)[run]
    multiple = spacing / shortest
    on_grid = (np.abs(multiple - multiple.round()) <= _JITTER) | (run_length >= 3)
    if on_grid.mean() < 0.8:
        return _irregular_steps(pd.Series(spacing))
    # Three equal spacings in a row are a new step, unless rows go missing so often that chance explains them.
    dropouts = np.count_nonzero((run_length < 3) & (multiple > _LATE) & (multiple < 4.5))
    settled = run_length >= (8 if dropouts > max(4, len(spacing) / 100) else 3)
    settled = (settled & (spacing <= LONGEST_INTERVAL)) | (np.abs(multiple - 1) <= _JITTER)
    step = pd.Series(spacing).where(settled).ffill().bfill().to_numpy()
    return step, _LATE * step


def _irregular_steps(spacing: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A logger with no steady step has a gap where a spacing lies far outside the scatter of its neighbours."""
    nearby = spacing.rolling(41, center=True, min_periods=1)
    median, upper = (nearby.quantile(share, interpolation="lower").to_numpy() for share in (0.5, 0.75))
    return median, np.maximum(_LATE * median, median + 10 * (upper - median))


def _day_lengths(times: pd.DatetimeIndex, zone: ZoneInfo, direction: int) -> np.ndarray:
    wall = times.tz_convert(zone).tz_localize(None) + pd.Timedelta(days=direction)
    other_edge = wall.tz_localize(zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")
    return np.asarray(np.minimum(np.abs((other_edge - times).total_seconds()), LONGEST_INTERVAL))
