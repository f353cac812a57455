"""Models that follow from the diode's equation."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pvlib import pvsystem, singlediode
from scipy import constants
from scipy.optimize import brentq

from pvbus.errors import InputError
from pvbus.models.power.circuit import circuit_through
from pvbus.models.power.model import PowerModel
from pvbus.models.power.proportional import GAMMA_SPREAD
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
        return self.v_oc + self.n_cells * THERMAL_VOLTAGE * np.log(irradiance / 1000)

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
    spreads: ClassVar = {"a_ref": 0.5, "R_s": 0.7, "EgRef": 0.1}
    """In their logarithms."""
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
        gaps: Any = np.array([[1.0], [1.5]])  # the coefficient is a straight line in the band gap
        cool, warm = replace(model, EgRef=gaps)._formula(np.array([1000.0]), np.array([-0.5, 0.5])).T
        low, high = 2 * (warm - cool) / (warm + cool)
        return replace(model, EgRef=float(1.0 + 0.5 * (module.gamma_pmp / 100 - low) / (high - low)))

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        reference = (self.alpha_sc, self.a_ref, self.I_L_ref, self.I_o_ref, self.R_sh_ref, self.R_s, self.EgRef)
        circuit = np.broadcast_arrays(*pvsystem.calcparams_desoto(irradiance, 25 + delta_t, *reference))
        # The curve is flat at its top, so its exact power at an estimate of v_mp spares a search, which is slow.
        estimate = singlediode.batzelis(*circuit)
        power: Values = singlediode.bishop88(estimate["v_mp"] + estimate["i_mp"] * self.R_s, *circuit)[2]
        return power

    def _moved(self, **changes: Any) -> Self:
        ideality = np.exp(np.clip(changes["a_ref"], -1, 2))
        return replace(
            self,
            a_ref=self.a_ref * ideality,
            # A change of ideality leaves the open-circuit voltage, and nearly its temperature coefficient, as they are.
            I_o_ref=self.I_L_ref * (self.I_o_ref / self.I_L_ref) ** (1 / ideality),
            EgRef=self.EgRef / ideality * np.exp(changes["EgRef"]),
            R_s=self.R_s * np.exp(np.minimum(changes["R_s"], 1.5)),
        )
