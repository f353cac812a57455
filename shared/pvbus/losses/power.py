"""Measured against expected power, at a step that a plot can carry."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import pandas as pd

from pvbus.losses.bins import bin_energy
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
