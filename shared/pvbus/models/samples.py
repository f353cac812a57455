"""From an instrument's samples to the weather of its source. Files, imports and live stations all come this way."""

import numpy as np
import pandas as pd

from pvbus.formats.units import CHANNELS
from pvbus.messages import Weather
from pvbus.messages.frames import rows_of
from pvbus.models.gallo import from_millivolts
from pvbus.models.series import column, seconds
from pvbus.site import WeatherSource

LEAST_COVER = 0.75
"""A mean of fewer samples would pass off part of its period as the whole."""


def samples_of(source: WeatherSource, table: pd.DataFrame) -> pd.DataFrame:
    """The weather in what an instrument gave, with the columns of a `weather` message."""
    if source.gallo and table.columns.isin(CHANNELS).any():
        table = from_millivolts(source.gallo, table)
    if source.tilt == 0 and "ghi" not in table:
        table = table.rename(columns={"poa_global": "ghi"})
    return rows_of(Weather, table)


def averaged(source: WeatherSource, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples, or their means if the source asks for those."""
    if not source.mean_period or samples.empty:
        return samples
    return rows_of(Weather, period_means(samples, source.mean_period))


def period_means(samples: pd.DataFrame, period: int) -> pd.DataFrame:
    """Means over each period [s] of the clock, for the quantities whose samples cover enough of it.

    An impossible value is left out of a mean that can do without it. Rows as long as the period stay as they are.
    """
    is_long = samples["interval"].to_numpy() >= period
    whole, samples = samples[is_long], samples[~is_long]
    starts = samples.index.floor(f"{period}s")
    spacing = pd.Series(np.diff(seconds(samples), append=np.nan), starts)
    step = spacing.where(starts.duplicated(keep="last")).groupby(level=0).transform("median").to_numpy()
    interval = column(samples, "interval")
    weights = np.where(interval > 0, interval, step)[:, np.newaxis]

    def means(values: pd.DataFrame) -> pd.DataFrame:
        covered = (values.notna() * weights).groupby(starts).sum()
        return ((values * weights).groupby(starts).sum() / covered).where(covered >= LEAST_COVER * period)

    measured = samples.drop(columns="interval")
    possible = measured.assign(**{name: column(measured, name) for name in measured})
    averaged = means(possible).fillna(means(measured)).round(2).assign(interval=float(period))
    return pd.concat([averaged, whole]).groupby(level=0).last()
