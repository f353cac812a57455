"""An inverter with quadratic losses and a limit, after Grosso's thesis, 2023: (1-33) to (1-35)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from pvbus.errors import InputError
from pvbus.models.series import Values
from pvbus.site import Array

EUROPEAN = {0.05: 0.03, 0.1: 0.06, 0.2: 0.13, 0.3: 0.10, 0.5: 0.48, 1.0: 0.20}
CEC = {0.1: 0.04, 0.2: 0.05, 0.3: 0.12, 0.5: 0.21, 0.75: 0.53, 1.0: 0.05}
"""The weight of the efficiency at each load."""
_NEAR_THE_LIMIT = 0.99


@dataclass(frozen=True)
class QuadraticInverter:
    """It loses `rating * (constant + linear * load + quadratic * load**2)`, where load is AC power over `rating`."""

    rating: float
    """[W] AC."""
    constant: float
    linear: float
    quadratic: float
    clips: bool = True
    """Whether the rating is also a limit."""

    @classmethod
    def for_array(cls, array: Array) -> Self:
        """Through the site file's `curve`, which it must have."""
        given = array.inverter
        percent, efficiency = np.array(list(given.curve.items())).T
        rating, clips = given.max_power or array.peak_power, given.max_power is not None
        return cls(rating, *_losses(percent / 100, efficiency), clips=clips)

    @classmethod
    def fit(cls, dc_power: Values, ac_power: Values, rating: float) -> Self:
        """From measurements [W]. Those at the limit, below 2 % of it, or of an impossible efficiency are left out."""
        load = ac_power / rating
        usable = (load >= 0.02) & (load < _NEAR_THE_LIMIT) & (ac_power > 0.5 * dc_power) & (ac_power < 1.02 * dc_power)
        if len(np.unique(load[usable].round(2))) < 3:
            raise InputError(
                f"Fitting an inverter takes three different loads between 2 % and 99 % of {rating:g} W, each with an "
                "efficiency over 0.5 and not over 1. Check the units, and that dc_power and ac_power are not swapped."
            )
        return cls(rating, *_losses(load[usable], ac_power[usable] / dc_power[usable]))

    def unclipped(self, dc_power: ArrayLike) -> Values:
        """[W] What it would give with no limit: 0 until the input covers its constant loss, and NaN for NaN."""
        spare = np.maximum(np.asarray(dc_power, dtype=float) / self.rating - self.constant, 0)
        slope = 1 + self.linear
        # The root (1-34), in the form that stays exact as the quadratic loss goes to 0.
        return np.asarray(self.rating * 2 * spare / (slope + np.sqrt(slope**2 + 4 * self.quadratic * spare)))

    def ac_power(self, dc_power: ArrayLike) -> Values:
        """[W]"""
        return np.minimum(self.unclipped(dc_power), self.rating if self.clips else np.inf)

    def efficiency(self, load: float) -> float:
        """At this AC power over the rating."""
        return load / (load + self.constant + self.linear * load + self.quadratic * load**2)

    def weighted_efficiency(self, weights: Mapping[float, float]) -> float:
        """By the weights `EUROPEAN` or `CEC`."""
        return sum(weight * self.efficiency(load) for load, weight in weights.items())


def _losses(load: Values, efficiency: Values) -> tuple[float, float, float]:
    """The three losses, none negative, that come nearest to each loss over its output."""
    constant, linear, quadratic = nnls(np.column_stack([1 / load, np.ones_like(load), load]), 1 / efficiency - 1)[0]
    return float(constant), float(linear), float(quadratic)
