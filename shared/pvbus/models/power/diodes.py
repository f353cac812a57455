"""Models that follow from the diode's equation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pvlib import pvsystem, singlediode
from scipy import constants
from scipy.optimize import brentq

from pvbus.errors import InputError
from pvbus.models.power.circuit import circuit_through
from pvbus.models.power.model import PowerModel
from pvbus.models.power.proportional import GAMMA_SPREAD
from pvbus.models.power.regression import shifted_within
from pvbus.models.series import Values
from pvbus.site import Module

THERMAL_VOLTAGE = constants.k * (constants.zero_Celsius + 25) / constants.e
"""[V] At 25 C."""


@dataclass(frozen=True, kw_only=True)
class Green(PowerModel):
    """An ideal diode with the fill factor of Green, "Solar cells", 1982, as in Mariotti's thesis, 2010: (2.6).

    The ideality has to stand in for the resistances, so from a datasheet it makes too little of weak light.
    """

    name = "green"
    spreads: ClassVar = {"n_cells": 1.0, "gamma_pmp": GAMMA_SPREAD}
    """`n_cells` in its logarithm."""

    i_sc: float
    v_oc: float
    n_cells: float
    """Mariotti's nN: the diode's ideality times the cells in series."""
    gamma_pmp: float

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        def excess_current(n_cells: float) -> float:
            """At v_mp, by (2.5), written so that it cannot overflow."""
            v_mp, v_oc = module.v_mp / (n_cells * THERMAL_VOLTAGE), module.v_oc / (n_cells * THERMAL_VOLTAGE)
            return float(module.i_sc * np.expm1(v_mp - v_oc) / np.expm1(-v_oc) - module.i_mp)

        n_cells = brentq(excess_current, 1e-6 * module.v_oc, 1e9 * module.v_oc)
        return cls(i_sc=module.i_sc, v_oc=module.v_oc, n_cells=n_cells, gamma_pmp=module.gamma_pmp / 100)

    def v_oc_at_25_c(self, irradiance: Values) -> Values:
        """[V] By (2.4)."""
        v_oc: Values = self.v_oc + self.n_cells * THERMAL_VOLTAGE * np.log(irradiance / 1000)
        return v_oc

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        v_oc = np.maximum(self.v_oc_at_25_c(irradiance), 0)
        normalised = v_oc / (self.n_cells * THERMAL_VOLTAGE)
        fill_factor: Values = (normalised - np.log(normalised + 0.72)) / (normalised + 1)
        return fill_factor * v_oc * self.i_sc * irradiance / 1000 * (1 + self.gamma_pmp * delta_t)

    def _moved(self, **changes: Any) -> Self:
        return super()._moved(n_cells=self.n_cells * np.expm1(changes["n_cells"]), gamma_pmp=changes["gamma_pmp"])


@dataclass(frozen=True, kw_only=True)
class SingleDiode(PowerModel):
    """De Soto, Klein and Beckman, "Improvement and validation of a model for photovoltaic array performance", 2006.

    The fields are the arguments of pvlib's `calcparams_desoto`, in its units.
    """

    name = "single_diode"
    spreads: ClassVar = {"a_ref": 1.0, "R_s": 1.0, "EgRef": GAMMA_SPREAD}
    """The first two on a logistic curve, and `EgRef` by its effect on the temperature coefficient of power."""
    of_heat = ("EgRef",)

    alpha_sc: float
    a_ref: float
    I_L_ref: float
    I_o_ref: float
    R_sh_ref: float
    R_s: float
    EgRef: float = 1.121

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        """Through the datasheet's three points, with the band gap that gives its temperature coefficient of power."""
        if (circuit := circuit_through(module)) is None:
            raise InputError(
                f"No diode has the fill factor of {module.name or 'this module'}, "
                f"{module.v_mp * module.i_mp / (module.v_oc * module.i_sc):.3f}. Check v_mp, i_mp, v_oc and i_sc."
            )
        model = cls(
            scale=module.rating / (module.v_mp * module.i_mp),
            alpha_sc=module.alpha_isc / 100 * module.i_sc,
            **circuit._asdict(),
        )
        return replace(model, EgRef=model._band_gap_for(module.gamma_pmp / 100).item())

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        reference = (self.alpha_sc, self.a_ref, self.I_L_ref, self.I_o_ref, self.R_sh_ref, self.R_s, self.EgRef)
        return _maximum_power(*pvsystem.calcparams_desoto(irradiance, 25 + delta_t, *reference))

    @cached_property
    def _gamma_line(self) -> tuple[Values, Values]:
        """[1/K] The temperature coefficient of power is a line in the band gap: its value at 1 eV, and its slope."""
        gaps: Any = np.array([1.0, 1.0, 1.1, 1.1])
        log_power = np.log(replace(self, EgRef=gaps)._formula(np.array([1000.0]), np.array([-0.5, 0.5, -0.5, 0.5])))
        gamma = log_power[..., 1::2] - log_power[..., ::2]
        return gamma[..., :1], np.diff(gamma) / 0.1

    def _band_gap_for(self, gamma_pmp: Any) -> Any:
        at_1_ev, slope = self._gamma_line
        return 1 + (gamma_pmp - at_1_ev) / slope

    def _moved(self, **changes: Any) -> Self:
        ideality = shifted_within(0.4, 4, 1.0, changes["a_ref"])
        moved = replace(
            self,
            a_ref=self.a_ref * ideality,
            I_o_ref=self.I_L_ref * (self.I_o_ref / self.I_L_ref) ** (1 / ideality),  # for the same v_oc
            R_s=self.R_s * shifted_within(0, 4, 1.0, changes["R_s"]),
        )
        at_1_ev, slope = self._gamma_line
        return replace(moved, EgRef=moved._band_gap_for(at_1_ev + slope * (self.EgRef - 1) + changes["EgRef"]))


def _maximum_power(light: Values, saturation: Values, r_s: Values, r_sh: Values, a: Values) -> Values:
    """[W] Newton's method on pvlib's curve. pvlib's own search starts at open circuit, too slowly for a fit."""
    circuit, ideal_v_oc = (light, saturation, r_s, r_sh, a), a * np.log1p(np.maximum(light, 0) / saturation)
    v_diode = ideal_v_oc - a * np.log1p(ideal_v_oc / a)
    for _ in range(20):
        slope, curvature = singlediode.bishop88(v_diode, *circuit, gradients=True)[-2:]
        step = np.clip(slope / np.abs(curvature * a), -1, 1)
        v_diode = v_diode + step * a
        if np.abs(step).max() < 0.05:  # the top is flat: what is left is under a millionth of the power
            break
    power: Values = singlediode.bishop88(v_diode, *circuit)[2]
    return power
