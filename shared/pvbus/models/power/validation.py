"""Which outdoor measurements of a module to trust, and its true rating. Mariotti's thesis, 2010: 3.2.1 and 3.3."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pvbus.errors import InputError
from pvbus.models.power.diodes import Green
from pvbus.models.power.empirical import Zenit
from pvbus.models.power.points import Points
from pvbus.models.series import Values, column
from pvbus.models.temperature import nost
from pvbus.site import Module

TOLERANCE = 0.05
FULL_SUN = 5.0
"""[W/m2] How near to 1000 a measurement must be to count as taken there."""
FEWEST_IN_FULL_SUN = 3


@dataclass(frozen=True)
class Validation:
    """Rows are those of the measurements."""

    implied: pd.DataFrame
    """What each row makes of `nost` [C], and of `i_sc` [A] and `v_oc` [V] at STC: those that the columns allow."""
    dropped: pd.Series
    """For each row that is not to be trusted, the quantity that was furthest out, or `incomplete`."""
    rating: float
    """[W] The true power at STC."""
    rating_from: str
    """`full_sun` or `zenit`."""

    @property
    def means(self) -> dict[str, float]:
        return dict(self.implied.drop(self.dropped.index).mean().items())


def validate(module: Module, measurements: pd.DataFrame) -> Validation:
    """From `poa_global`, `temp_module` and `p_mp`, all present and in daylight, and any of `temp_air`, `i_sc`, `v_oc`.

    A module has one NOST, one Isc and one Voc at STC. A row that implies others has a misplaced sensor or a passing
    cloud in it. The worst row goes first and the means are taken again, since bad rows drag the means off good ones.
    """
    implied = _implied(module, measurements)
    if implied.columns.empty:
        raise InputError("Validating measurements takes a column of temp_air, i_sc or v_oc, and best all three.")
    dropped = dict.fromkeys(implied.index[implied.isna().any(axis="columns")], "incomplete")
    complete = implied.dropna()
    values, kept = complete.to_numpy(), np.ones(len(complete), dtype=bool)
    while kept.sum() > len(complete) // 10 + 1:
        deviation = np.abs(values / values[kept].mean(axis=0) - 1) * kept[:, None]
        row, quantity = np.unravel_index(deviation.argmax(), deviation.shape)
        if deviation[row, quantity] <= TOLERANCE:
            trusted = measurements.loc[complete.index[kept]]
            return Validation(implied, pd.Series(dropped, dtype="str").sort_index(), *true_rating(module, trusted))
        kept[row], dropped[complete.index[row]] = False, complete.columns[quantity]
    raise InputError(
        f"Too few of the {len(complete)} complete rows agree within {TOLERANCE:.0%} on {', '.join(implied)}. "
        "Check the sensors, and that the datasheet is this module's."
    )


def true_rating(module: Module, measurements: pd.DataFrame) -> tuple[float, str]:
    """[W] From the rows in full sun, which need no model of light; if they are too few, from ZENIT scaled to all."""
    points = points_of(measurements)
    in_full_sun: NDArray[np.bool_] = np.abs(points.irradiance - 1000) <= FULL_SUN
    if in_full_sun.sum() < FEWEST_IN_FULL_SUN:
        return Zenit.from_datasheet(module).rescaled(points).stc_power, "zenit"
    sunny = points[in_full_sun]
    at_stc = sunny.power / (1 + module.gamma_pmp / 100 * (sunny.temp_module - 25))
    return float(at_stc.mean()), "full_sun"


def points_of(measurements: pd.DataFrame) -> Points:
    return Points.measured(measurements["poa_global"], measurements["temp_module"], measurements["p_mp"])


def _implied(module: Module, rows: pd.DataFrame) -> pd.DataFrame:
    """Equations (2.7) and (2.8), solved for the values at STC."""
    irradiance, temp_module = column(rows, "poa_global"), column(rows, "temp_module")
    delta_t = temp_module - 25
    shift_of_light = Green.from_datasheet(module).v_oc_at_25_c(irradiance) - module.v_oc
    implied: dict[str, Values] = {
        "nost": nost(irradiance, column(rows, "temp_air"), temp_module),
        "i_sc": column(rows, "i_sc") / (irradiance / 1000 * (1 + module.alpha_isc / 100 * delta_t)),
        "v_oc": column(rows, "v_oc") / (1 + module.beta_voc / 100 * delta_t) - shift_of_light,
    }
    return pd.DataFrame(implied, index=rows.index).dropna(axis="columns", how="all")
