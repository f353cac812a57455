"""Measured against expected power, at a step that a plot can carry."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from pvbus.losses.bins import bin_energy
from pvbus.messages import DayPower, Ledger
from pvbus.site import Site

STEP = 900  # s


def mean_power(
    site: Site, meter: str, readings: pd.DataFrame, weather: Mapping[str, pd.DataFrame], start: datetime, end: datetime
) -> dict[str, pd.DataFrame]:
    """For each array behind a meter, `measured` and `expected` [W] by the start of each step; NaN in a gap."""
    edges = np.arange(start.timestamp(), end.timestamp() + 1, STEP)
    index = pd.to_datetime(edges[:-1], unit="s", utc=True)
    return {
        array: pd.DataFrame(
            {
                "measured": (bins["energy"] / bins["metered"]).mask(bins["spread"]),
                "expected": bins["ac_power"] / bins["modelled"],
            }
        )
        .set_axis(index)
        .replace([np.inf, -np.inf], np.nan)
        .mul(3600 / STEP)
        for array, bins in bin_energy(site, meter, readings, weather, edges).items()
    }


def day_power(
    site: Site, meter: str, readings: pd.DataFrame, weather: Mapping[str, pd.DataFrame], days: Sequence[Ledger]
) -> Iterator[DayPower]:
    """The mean power behind each of a meter's ledgers."""
    if not days:
        return
    ends = [day.time + timedelta(seconds=day.interval) for day in days]
    power = mean_power(site, meter, readings, weather, min(day.time for day in days), max(ends))
    for day, end in zip(days, ends, strict=True):
        steps = power[day.source].loc[day.time : end - timedelta(seconds=STEP)].round(1)
        columns = steps.astype(object).where(steps.notna(), None).to_dict("list")
        yield DayPower(site=site.id, source=day.source, time=day.time, interval=STEP, **columns)
