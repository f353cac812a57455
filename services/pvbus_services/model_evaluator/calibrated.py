"""The fields of `expected`, from the nominal model and what has been learned of the plant."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pvbus.losses.bins import fraction
from pvbus.losses.evaluation import Memory
from pvbus.models.calibration import UNCALIBRATED_BAND, Conditions, solar_hour
from pvbus.models.series import column, or_else, seconds
from pvbus.site import Array, Place


def calibrated(place: Place, array: Array, model: pd.DataFrame, memory: Memory | None) -> tuple[str, pd.DataFrame]:
    """The leading model's name, and a row for each of the nominal model's."""
    power, dc_power = column(model, "ac_power") + column(model, "clipping"), column(model, "dc_power")
    name, band = "nominal", UNCALIBRATED_BAND * power
    if memory and (calibration := memory.learning.calibration):
        conditions = Conditions(
            column(model, "effective"),
            or_else(column(model, "temp_module"), 25.0),
            solar_hour(seconds(model) + column(model, "interval") / 2, place.longitude),
            fraction(column(model, "beam"), column(model, "poa_global")),
        )
        factor = calibration.factor(conditions) / (1 - memory.trends.soiling)
        power, dc_power = power * factor, dc_power * factor
        name, band = calibration.curve.model.name, calibration.band(power, array.peak_power)
    limit = array.inverter.max_power or np.inf
    return name, model[["poa_global", "temp_module"]].assign(
        ac_power=np.minimum(power, limit),
        ac_power_low=np.clip(power - band, 0, limit),
        ac_power_high=np.minimum(power + band, limit),
        dc_power=dc_power,
    )


def under_ceiling(own: pd.DataFrame, others: Iterable[pd.DataFrame], ceiling: float) -> pd.DataFrame:
    """One array's rows, scaled so that all the arrays behind its meter stay within the meter's limit [W]."""
    names = ["ac_power", "ac_power_low", "ac_power_high"]
    total = sum((other[names].reindex(own.index, fill_value=0) for other in others), own[names])
    return own.assign(**(own[names] * ceiling / total.clip(lower=ceiling)))
