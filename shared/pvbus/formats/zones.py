"""Turn wall-clock times into UTC, across both clock changes."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pvbus.formats.sheet import TableError, counted

_TICK = pd.Timedelta(microseconds=1)


def to_utc(stamps: pd.DataFrame, zone: ZoneInfo, notes: list[str], *, may_be_skipped: pd.Series) -> pd.Series:
    """The UTC times of one source's stamps, which are in the order of the file.

    A time that the clocks skipped shows that the logger does not follow `zone`, unless its row `may_be_skipped`.
    """
    local = stamps["offset"].isna()
    if local.all():
        return _localize(stamps["wall"], zone, notes, may_be_skipped)
    times = (stamps["wall"] - stamps["offset"].fillna(0).to_numpy().astype("timedelta64[s]")).dt.tz_localize("UTC")
    if local.any():
        times[local] = _localize(stamps["wall"][local], zone, notes, may_be_skipped[local])
    return times


def _localize(wall: pd.Series, zone: ZoneInfo, notes: list[str], may_be_skipped: pd.Series) -> pd.Series:
    times = wall.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").dt.tz_convert("UTC")
    if times.notna().all():
        return times
    steps = np.diff(wall.to_numpy()).astype(int)
    if (steps < 0).sum() > (steps > 0).sum():
        wall = wall.iloc[::-1]
    odd = wall[times.isna().reindex(wall.index)]
    skipped = _as(odd, zone, first_pass=True).isna()
    if skipped.any():
        _check_skipped(odd[skipped], wall, zone, notes, may_be_skipped)
        before = odd[skipped].map(lambda time: time - zone.utcoffset(time.to_pydatetime()))
        times[before.index] = before.dt.tz_localize("UTC")
    if not skipped.all():
        repeated = odd[~skipped]
        times[repeated.index] = _as(repeated, zone, first_pass=_is_first_pass(repeated, notes))
        # Some loggers stamp the end of summer time 03:00, where others write 02:00 again.
        twice = wall[wall.duplicated(keep="last") & wall.dt.normalize().isin(repeated.dt.normalize())]
        ends = twice[~twice.index.isin(repeated.index)]
        ends = ends[_as(ends - _TICK, zone, first_pass=True) != _as(ends - _TICK, zone, first_pass=False)]
        times[ends.index] = _as(ends - _TICK, zone, first_pass=True) + _TICK
    return times


def _as(wall: pd.Series, zone: ZoneInfo, *, first_pass: bool | np.ndarray) -> pd.Series:
    flags = np.broadcast_to(first_pass, len(wall)).copy()
    return wall.dt.tz_localize(zone, ambiguous=flags, nonexistent="NaT").dt.tz_convert("UTC")


def _is_first_pass(repeated: pd.Series, notes: list[str]) -> np.ndarray:
    """In the hour that comes twice, the second pass starts where the clock steps back or shows a time again."""
    day = repeated.dt.normalize()
    stepped_back = (repeated.groupby(day).diff() < pd.Timedelta(0)).groupby(day).cummax()
    second = stepped_back | repeated.duplicated()
    for date, comes_twice in second.groupby(day).any().items():
        how = "its rows are told apart by their order" if comes_twice else "the file has it once, taken as the first"
        notes.append(f"An hour came twice on {date:%Y-%m-%d}; {how}.")
    return np.asarray(~second)


def _check_skipped(skipped: pd.Series, wall: pd.Series, zone: ZoneInfo, notes: list[str], allowed: pd.Series) -> None:
    # Some loggers stamp the end of winter time 02:00, where others write 03:00.
    is_change = _as(skipped - _TICK, zone, first_pass=True).notna() & ~(skipped + pd.Timedelta(hours=1)).isin(wall)
    wrong = skipped[~is_change & ~allowed[skipped.index]]
    if len(wrong):
        hours = min(int(datetime(wrong.iloc[0].year, month, 1, tzinfo=zone).strftime("%z")[:3]) for month in (1, 7))
        raise TableError(
            f"{wrong.iloc[0]} did not exist in {zone.key}, where the clocks went forward. If the logger keeps "
            f"standard time all year, give --timezone Etc/GMT{-hours:+} (UTC{hours:+}), or else --timezone UTC.",
            wrong.index[0],
        )
    if not is_change.all():
        notes.append(
            f"{counted((~is_change).sum(), 'row')} in an hour that the clocks skipped ({skipped.iloc[0]}) counted in "
            "the next hour. If the file's clock has no summer time, give its zone with --timezone."
        )
