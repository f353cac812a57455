"""Public records of real plants: each gives a site, its meter's readings and its weather."""

from functools import cache

import numpy as np
import pandas as pd

from pvbus_cli.demo import demo_files
from support.plants import make_site

PVANALYTICS = demo_files()[0].parent
GOLDEN = {"latitude": 39.742, "longitude": -105.1727, "timezone": "Etc/GMT+7"}


def means(index, step, **columns):
    values = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    return pd.DataFrame({"interval": float(step)} | values, index=pd.DatetimeIndex(index).tz_convert("UTC"))


def table(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


@cache
def nist(test_data):
    """NIST's 271 kWp ground array in 2017, by the hour, with a sensor in its plane."""
    rows = table(test_data / "plant-nist-ground-2017/NIST_ground_hourly.csv")
    place = {"latitude": 39.1319, "longitude": -77.2141, "timezone": "Etc/GMT+5"}
    weather = means(rows.index, 3600, poa_global=rows["POA_GND"], temp_air=rows["T_GND"], wind_speed=rows["WS"])
    site = make_site(place, {"tilt": 20, "peak_power": 271_000})
    return site, means(rows.index, 3600, ac_power=1000 * rows["PAC_GND"]), {"weather": weather}


@cache
def serf_east():
    """The demo's plant, with satellite weather."""
    power, sky = map(table, demo_files())
    site = make_site(GOLDEN, {"tilt": 45, "azimuth": 158, "peak_power": 6000})
    weather = means(sky.index, 900, ghi=sky["ghi"], temp_air=sky["temp_air"])
    return site, means(power.index, 900, ac_power=power["ac_power"]), {"weather": weather}


def system_50():
    """Half of that plant from 2011 to 2013, with no weather. Its logger followed daylight saving and did not say so."""
    rows = pd.read_parquet(PVANALYTICS / "system_50_ac_power_2_full_DST.parquet").dropna()
    site = make_site(GOLDEN, {"tilt": 45, "azimuth": 158, "peak_power": 3200})
    return site, means(rows["measured_on"], 900, ac_power=rows["ac_power_2"]), {}


def snowy_week():
    """The file gives no place or rating, so these are only plausible."""
    rows = table(PVANALYTICS / "snow_data.csv").tz_localize("Etc/GMT+5")
    light, _, _, power, module, air = (rows.iloc[:, n] for n in range(6))
    site = make_site({"latitude": 42.6, "longitude": -72.6, "timezone": "Etc/GMT+5"}, {"peak_power": 80_000})
    weather = means(rows.index, 900, poa_global=light, temp_module=module, temp_air=air)
    return site, means(rows.index, 900, ac_power=1000 * power).dropna(), {"weather": weather}


def scaled(readings, start, end, factor):
    """With a fault laid on it; and the energy that the fault takes [kWh]. A mean that it cuts loses its share."""
    since, until = (pd.Timestamp(time).timestamp() for time in (start, end))
    begins, length = readings.index.as_unit("s").asi8, readings["interval"].to_numpy()
    share = np.clip(np.minimum(begins + length, until) - np.maximum(begins, since), 0, None) / length
    lost = readings["ac_power"].clip(lower=0) * share * (1 - factor)
    return readings.assign(ac_power=readings["ac_power"] - lost), float(lost @ length / 3.6e6)


def median_error(ledgers):
    """Of daily expected energy, without the darkest tenth of the days."""
    light, energy, expected = np.array([(d.reference_kwh, d.energy_kwh, d.expected_kwh or 0) for d in ledgers]).T
    return float(np.median(np.abs(expected / np.maximum(energy, 1e-6) - 1)[light > np.quantile(light, 0.1)]))
