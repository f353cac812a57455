"""The Gallo station: four channels of millivolts, as weather.

Mariotti, "Studio di un sistema per la stima della potenza massima di un modulo fotovoltaico", 2010, chapter 4. CH1 is
an LM94022 thermometer, CH2 a certified reference cell, CH3 a plain cell on top and CH4 one that faces south. The thesis
calls CH4 diffuse, but a wall sees the sun and the ground too, so here it is a tilted plane.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pvbus.errors import InputError
from pvbus.models.series import Values, column, or_else
from pvbus.site.weather import Gallo

CALIBRATION_LIGHT = 200.0
"""[W/m2] In less light, offsets and the angle of a low sun weigh too much."""
CALIBRATION_SAMPLES = 30
LARGEST_SCATTER = 0.03
"""Two cells in one plane agree better than this, whatever the hour."""


class Calibration(NamedTuple):
    signal_mv: float
    """At 1000 W/m2."""
    scatter_percent: float
    """Robust standard deviation of a single sample's result."""
    samples: int


def air_temperature(signal: Values) -> Values:
    """[C] from the LM94022's output [mV] at its lowest gain."""
    return (1034 - signal) / 5.5


def cell_irradiance(signal: Values, at_1000: float, alpha_isc: float, temperature: Values) -> Values:
    """[W/m2] from a shunted cell's signal [mV], its signal at 1000 W/m2 [mV], its coefficient [%/K] and [C]."""
    return 1000 * signal / at_1000 / (1 + alpha_isc / 100 * (temperature - 25))


def from_millivolts(gallo: Gallo, samples: pd.DataFrame) -> pd.DataFrame:
    """The samples with `temp_air`, `ghi` and `poa_global`, as far as their channels give them."""
    weather = pd.DataFrame({"temp_air": air_temperature(column(samples, "ch1"))}, index=samples.index)
    temperature = or_else(column(weather, "temp_air"), 25.0)  # a broken thermometer must not spoil the irradiance
    for name, channel in ("ghi", "ch3" if gallo.ch3 and "ch3" in samples else "ch2"), ("poa_global", "ch4"):
        if at_1000 := getattr(gallo, channel):
            weather[name] = cell_irradiance(column(samples, channel), at_1000, gallo.alpha_isc, temperature)
    return samples.assign(**weather.dropna(axis="columns", how="all").round(2))


def calibrate(signal: Values, reference: Values, reference_at_1000: float) -> Calibration:
    """A cell's signal at 1000 W/m2, from its samples [mV] beside the reference cell's [mV], in the same plane.

    The median of the ratios, which a passing shadow on one cell does not move. Temperature acts on both alike.
    """
    bright = (1000 * reference / reference_at_1000 >= CALIBRATION_LIGHT) & ~np.isnan(signal)
    if bright.sum() < CALIBRATION_SAMPLES:
        raise InputError(
            f"it has {bright.sum()} samples with the reference cell above {CALIBRATION_LIGHT:g} W/m2, and needs "
            f"{CALIBRATION_SAMPLES}. Record a sunny day."
        )
    results = reference_at_1000 * signal[bright] / reference[bright]
    if (at_1000 := float(np.median(results))) < 1:
        raise InputError(f"it gives {at_1000:.2g} mV at 1000 W/m2. Check its wiring, and the unit of its column.")
    scatter = 1.4826 * float(np.median(np.abs(results / at_1000 - 1)))
    if scatter > LARGEST_SCATTER:
        raise InputError(
            f"its ratio to the reference cell scatters by {100 * scatter:.0f} %. "
            "Record a sunny day with both cells in one plane and out of any shade."
        )
    return Calibration(round(at_1000, 2), round(100 * scatter, 2), int(bright.sum()))
