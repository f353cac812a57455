"""The daily ledger: the reference energy minus the named losses is the measured energy."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pvbus.losses.bins import REFERENCE_FROM, bin_energy, fraction
from pvbus.losses.reach import times_in_long_gaps
from pvbus.messages import Ledger
from pvbus.models.series import Values, column, seconds
from pvbus.site import Array, Site
from pvbus.site.days import ONE_DAY, day_start

BIN = 300
"""[s] The step at which gaps in the meter's record are matched with those in the weather's."""
CONTEXT = timedelta(hours=6)
"""A day's ledger depends on no sample further than this outside the day, unless a counter spans a gap: see `reach`."""


def daily_ledgers(
    site: Site, meter: str, readings: pd.DataFrame, weather: Mapping[str, pd.DataFrame], record_end: datetime
) -> list[Ledger]:
    """A ledger for each array behind the meter, on each local day that has a sample or that a counter spans.

    Days that end by `record_end` are complete.
    """
    zone = site.site.zone
    records = [readings, *(weather[source] for source in site.weather_behind(meter) if source in weather)]
    starts = np.concatenate([seconds(frame) for frame in records])
    if not len(starts):
        return []
    intervals = np.concatenate([column(frame, "interval") for frame in records])
    ends = starts + np.maximum(intervals - 0.001, 0)
    days = _days_holding(np.concatenate([starts, ends, times_in_long_gaps(readings)]), zone)
    edges, day_of_bin = _bins_of(days, zone)

    arrays = {array.id: array for array in site.arrays}
    return [
        _ledger(site, arrays[array_id], days[day], sums, record_end)
        for array_id, bins in bin_energy(site, meter, readings, weather, edges).items()
        for day, sums in _matched(bins).groupby(day_of_bin).sum().to_dict("index").items()
        if day >= 0
    ]


def end_of_record(frames: Iterable[pd.DataFrame]) -> datetime:
    """The end of the latest sample."""
    return datetime.fromtimestamp(max(seconds(frame)[-1] + column(frame, "interval")[-1] for frame in frames), UTC)


def _days_holding(times: Values, zone: ZoneInfo) -> list[date]:
    quarter_hours = np.unique(times // 900) * 900  # every time zone's offset is a multiple of this
    return sorted({datetime.fromtimestamp(time, zone).date() for time in quarter_hours.tolist()})


def _bins_of(days: Sequence[date], zone: ZoneInfo) -> tuple[Values, Iterable[int]]:
    """The bins' edges, and for each bin its day's position; -1 for a bin that spans days with no data."""
    starts = np.array([day_start(day, zone).timestamp() for day in days])
    ends = np.array([day_start(day + ONE_DAY, zone).timestamp() for day in days])
    edges = np.union1d(np.concatenate([np.arange(*bounds, BIN) for bounds in zip(starts, ends, strict=True)]), ends)
    position = np.searchsorted(starts, edges[:-1], side="right") - 1
    return edges, np.where(edges[:-1] < ends[position], position, -1)


def _matched(bins: pd.DataFrame) -> pd.DataFrame:
    """Losses are named only for the time that both the meter and the weather cover."""
    metered, modelled = bins["metered"].to_numpy(), bins["modelled"].to_numpy()
    both = np.minimum(metered, modelled)
    of_model = fraction(both, modelled)
    return bins.assign(
        matched_energy=bins["energy"] * fraction(both, metered),
        matched_reference=bins["reference"] * of_model,
        **{cause: bins[cause] * of_model for cause in ("reflection", "temperature", "inverter", "clipping")},
    )


def _ledger(site: Site, array: Array, day: date, sums: dict[str, Any], record_end: datetime) -> Ledger:
    wh = {name: round(value) for name, value in sums.items()}  # whole watt-hours add up exactly
    has_weather = sums["modelled"] > 0
    revealed = {
        "reflection": has_weather,
        "temperature": sums["with_temperature"] > 1e-6,
        "inverter": has_weather,
        "clipping": has_weather and array.inverter.max_power is not None,
    }
    losses = {cause: wh[cause] for cause, is_revealed in revealed.items() if is_revealed}
    losses["no_data"] = (wh["reference"] - wh["matched_reference"]) - (wh["energy"] - wh["matched_energy"])
    losses["unexplained"] = wh["reference"] - sum(losses.values()) - wh["energy"]
    start, end = day_start(day, site.site.zone), day_start(day + ONE_DAY, site.site.zone)
    return Ledger(
        site=site.id,
        source=array.id,
        time=start,
        interval=(end - start).total_seconds(),
        date=day,
        complete=record_end >= end,
        energy_kwh=wh["energy"] / 1000,
        reference_kwh=wh["reference"] / 1000,
        expected_kwh=wh["ac_power"] / 1000 if has_weather else None,
        losses_kwh={cause: loss / 1000 for cause, loss in losses.items()},
        final_yield=round(wh["energy"] / array.peak_power, 4),
        reference_yield=round(wh["reference"] / array.peak_power, 4),
        performance_ratio=performance_ratio(wh["matched_energy"], wh["matched_reference"]),
        matched_energy_kwh=wh["matched_energy"] / 1000,
        matched_reference_kwh=wh["matched_reference"] / 1000,
        weather_kwh=_by_source(sums, wh["reference"]),
    )


def _by_source(sums: dict[str, Any], reference: int) -> dict[str, float]:
    """[kWh] The sources' parts of the reference [Wh], rounded so that they add up to it exactly."""
    parts = {name.removeprefix(REFERENCE_FROM): round(wh) for name, wh in sums.items() if REFERENCE_FROM in name}
    if parts:
        parts[max(parts, key=parts.__getitem__)] += reference - sum(parts.values())
    return {source: wh / 1000 for source, wh in parts.items() if wh}


def performance_ratio(energy: float, reference: float) -> float | None:
    """After IEC 61724-1: final yield over reference yield. None with no light to compare with."""
    return round(energy / reference, 4) if reference > 0 else None
