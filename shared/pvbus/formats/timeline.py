"""Put one source's rows in order, each at the start of its mean and with its interval."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pvbus.formats.columns import Column
from pvbus.formats.counters import rises_and_falls, with_power_from
from pvbus.formats.intervals import row_intervals
from pvbus.formats.options import Label, TableOptions
from pvbus.formats.sheet import TableError, TooFewRowsError, counted
from pvbus.formats.units import SUMS
from pvbus.formats.zones import to_utc
from pvbus.messages.base import LONGEST_INTERVAL

_COUNTERS = ("energy_export", "energy_import")
_TOLERATED_SHARE = 0.01
_ENOUGH_CHANGES = 8


def build_timeline(
    values: pd.DataFrame,
    stamps: pd.DataFrame,
    columns: dict[str, Column],
    zone: ZoneInfo,
    options: TableOptions,
    notes: list[str],
    *,
    is_export: bool,
) -> pd.DataFrame:
    """From values and stamps by line, a frame by UTC time. Our own export is taken as it is, with nothing derived."""
    counters, sums = _sort_energies(values, stamps["wall"], columns, notes, is_export=is_export)
    values = values.drop(columns=[name for name in _COUNTERS if name in values and name not in counters])
    # Portals list energy for every hour of the clock, even one that did not exist.
    may_be_skipped = values.isna().all(axis="columns") | bool(sums)
    times = pd.DatetimeIndex(to_utc(stamps, zone, notes, may_be_skipped=may_be_skipped))
    frame = _one_row_a_time(values, times, sums, notes)
    readings = frame[counters]
    frame = frame.drop(columns=counters)
    label = "instant" if frame.columns.empty else options.label or "start"
    if sums and label == "instant":
        raise TableError(f"{columns[sums[0]].header!r} is a sum over an interval. Give --label start or --label end.")
    frame = _with_intervals(frame, label, zone, options.interval, notes)
    for name in sums:
        frame[name] *= 3600 / frame["interval"].where(frame["interval"] > 0)
    if counters and not is_export:
        powers = {name: readings[name] for name in counters if name not in _COUNTERS}
        if "ac_power" in powers and "energy_export" not in readings:
            readings["energy_export"] = powers["ac_power"]
        elif "energy_export" in readings and ("ac_power" not in frame or frame["ac_power"].isna().all()):
            powers.setdefault("ac_power", readings["energy_export"])
        for name, counter in powers.items():
            frame = with_power_from(frame, counter, name, notes)
    if kept := [name for name in _COUNTERS if name in readings]:
        # A counter was read at the time written, whichever edge of a mean that is.
        frame = frame.join(readings[kept], how="outer").fillna({"interval": 0.0})
    return frame


def _sort_energies(
    values: pd.DataFrame, wall: pd.Series, columns: dict[str, Column], notes: list[str], *, is_export: bool
) -> tuple[list[str], list[str]]:
    """The quantities that the file gives as counters, and those that it gives as sums over each row."""
    counters, sums = [], []
    for name, column in columns.items():
        if column.unit.kind not in SUMS.values():
            continue
        if is_export and name in _COUNTERS:
            counters.append(name)
        elif _is_counter(name, column, values[name].set_axis(wall).sort_index(kind="stable")):
            counters.append(name)
            notes.append(f"Column {column.header!r} is a counter.")
        elif name not in _COUNTERS:
            sums.append(name)
            notes.append(f"Column {column.header!r} is each row's sum, and is turned into a mean.")
        elif column.named or len(columns) == 1:
            raise TableError(
                f"column {column.header!r} goes up and down, so it is not a counter. If it is each row's energy, give "
                f"--column '{'ac_power' if name == 'energy_export' else 'load_power'}={column.header}' "
                f"and --unit with {column.unit.name}."
            )
        else:
            notes.append(f"Left out: column {column.header!r} is each row's exchange with the grid, not a counter.")
    return counters, sums


def _is_counter(name: str, column: Column, values: pd.Series) -> bool:
    rises, falls = rises_and_falls(values)
    rising = rises >= 3 * falls
    if name in _COUNTERS and column.named:
        return rising or rises + falls < _ENOUGH_CHANGES
    if column.says_counter:
        return rising
    if not rising or not rises:
        return False
    if rises >= _ENOUGH_CHANGES and np.ptp(values[values > 0].index) >= pd.Timedelta(hours=12):
        return True
    if column.named or name != "ac_power":
        return False
    raise TooFewRowsError(
        f"column {column.header!r} only rises, so it may be a counter or each row's energy. Say which with "
        f"--column 'energy_export={column.header}' (a counter) or --column 'ac_power={column.header}'."
    )


def _one_row_a_time(values: pd.DataFrame, times: pd.DatetimeIndex, sums: list[str], notes: list[str]) -> pd.DataFrame:
    """Sort the rows, and merge those of one time. Many that disagree are several devices, or a wrong time column."""
    frame = values.set_axis(times)
    if times.is_unique:
        return frame.sort_index()
    copy = values.assign(time=times).duplicated().to_numpy()
    if copy.any():
        notes.append(f"Skipped {counted(copy.sum(), 'repeated row')}, first on line {values.index[copy][0]}.")
    frame, lines = frame[~copy], values.index[~copy]
    by_time = frame.groupby(level=0)
    clash = frame.index.duplicated() & (by_time.transform("count") > 1).any(axis="columns").to_numpy()
    if clash.sum() > _TOLERATED_SHARE * len(frame):
        raise TableError(
            "this row has the time of an earlier one, with other values. If the file holds several devices, name "
            "their column with --column source=HEADER; or else check --column time=HEADER and --timezone.",
            lines[clash][0],
        )
    if clash.any():
        outcome = "energies are added up" if sums else "the later row counts"
        notes.append(
            f"{counted(clash.sum(), 'time')} came again with other values (line {lines[clash][0]}); {outcome}."
        )
    merged = by_time.last()
    merged[sums] = by_time[sums].sum(min_count=1)
    return merged


def _with_intervals(
    frame: pd.DataFrame, label: Label, zone: ZoneInfo, stated: float | None, notes: list[str]
) -> pd.DataFrame:
    if label == "instant":
        notes.append("Each time is an instant.")
        return frame.assign(interval=0.0)
    if "interval" not in frame or stated is not None:
        frame["interval"] = row_intervals(frame.index, zone, stated, at_end=label == "end")
    elif not (valid := frame["interval"].between(0, LONGEST_INTERVAL)).all():
        raise TableError(
            f"the interval at {valid.idxmin():%Y-%m-%d %H:%M} UTC is not from 0 to {LONGEST_INTERVAL} s. "
            "Mend it, or give --interval SECONDS."
        )
    shortest, usual, longest = frame["interval"].quantile([0, 0.5, 1], interpolation="lower")
    spread = "" if shortest == longest else f" as a rule (from {shortest:g} to {longest:g} s)"
    notes.append(f"Each time is the {label} of a mean over {usual:g} s{spread}.")
    if label == "end":
        frame.index -= (frame["interval"].to_numpy() * 1e6).round().astype("timedelta64[us]")
        frame = frame[~frame.index.duplicated(keep="last")].sort_index()
    return frame
