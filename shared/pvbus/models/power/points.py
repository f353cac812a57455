"""Measurements that a model is fitted to or judged on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvbus.models.series import Values

CELL_KELVIN = 4.0
"""[K] The height of a cell in which points are pooled. Its width is 1 in the square root of W/m2: 6 % in full sun."""


@dataclass(frozen=True)
class Points:
    """Finite values in daylight. A fit minimises the sum of `weight` times the squared error of power."""

    irradiance: Values
    """[W/m2] Effective: what reaches the cells."""
    temp_module: Values
    """[C]"""
    power: Values
    """[W]"""
    weight: Values

    @classmethod
    def measured(cls, irradiance: ArrayLike, temp_module: ArrayLike, power: ArrayLike, weight: ArrayLike = 1) -> Self:
        """Without the rows that are dark, incomplete or of no weight. `weight` is how much each counts.

        The variance of power is taken to grow with the light, so that a fit gets the sum of energy right.
        """
        rows = np.array(np.broadcast_arrays(*map(np.atleast_1d, (irradiance, temp_module, power, weight))), dtype=float)
        g, t, p, w = rows[:, np.isfinite(rows).all(axis=0) & (rows[0] > 0) & (rows[3] > 0)]
        return cls(g, t, p, w / g)

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, rows: NDArray[np.bool_] | slice) -> Self:
        return type(self)(self.irradiance[rows], self.temp_module[rows], self.power[rows], self.weight[rows])

    def for_relative_error(self) -> Self:
        """Weighted so that 1 % counts the same at every point, as suits a laboratory's matrix."""
        # With no floor, one row from a shaded module would outweigh all the others.
        floor = 0.25 * np.median(self.power / self.irradiance) * self.irradiance
        return replace(self, weight=np.maximum(self.power, floor) ** -2.0)

    def pooled(self) -> Self:
        """One mean for each cell of irradiance and temperature.

        Neighbours share their errors (spectrum, dirt, a sensor's lag), so a thousand of them prove little more than
        their mean does. A fit to the means is as good, knows better how unsure it is, and takes a fixed time.
        """
        place = np.floor(np.sqrt(self.irradiance)) * 1000 + np.floor(self.temp_module / CELL_KELVIN)
        cell = np.unique(place, return_inverse=True)[1]
        weight = np.bincount(cell, self.weight).astype(float)
        g, t, p = (np.bincount(cell, self.weight * x) / weight for x in (self.irradiance, self.temp_module, self.power))
        return type(self)(g, t, p, weight)
