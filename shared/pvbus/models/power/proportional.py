"""Models in which power is a straight line in irradiance."""

from dataclasses import dataclass
from typing import ClassVar, Self

from pvlib import pvsystem

from pvbus.models.power.model import PowerModel
from pvbus.models.series import Values
from pvbus.site import Module

GAMMA_SPREAD = 0.001
"""[1/K] Of the temperature coefficient of power, from amorphous to old crystalline silicon."""


@dataclass(frozen=True, kw_only=True)
class PVWatts(PowerModel):
    """Linear, with a temperature coefficient. Dobos, "PVWatts version 5 manual", 2014."""

    name = "pvwatts"
    spreads: ClassVar = {"gamma_pmp": GAMMA_SPREAD}

    p_mp: float
    gamma_pmp: float

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        return cls(p_mp=module.rating, gamma_pmp=module.gamma_pmp / 100)

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        power: Values = pvsystem.pvwatts_dc(irradiance, 25 + delta_t, self.p_mp, self.gamma_pmp)
        return power


@dataclass(frozen=True, kw_only=True)
class Threshold(PowerModel):
    """Linear above a threshold, with the loss factors of a new plant. Grosso's thesis, 2023: (5-1) and table 5-1."""

    name = "threshold"
    spreads: ClassVar = {"threshold": 20.0, "gamma_pmp": GAMMA_SPREAD}

    p_mp: float
    gamma_pmp: float
    threshold: float = 17.7
    """[W/m2]"""
    soiling: float = 0.976
    reflection: float = 0.973
    mismatch: float = 0.97
    wiring: float = 0.99

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        return cls(p_mp=module.rating, gamma_pmp=module.gamma_pmp / 100)

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        kept = self.soiling * self.reflection * self.mismatch * self.wiring
        # A fit may find a negative threshold, which must not make power out of the first glimmer.
        above: Values = (irradiance - self.threshold).clip(max=2 * irradiance)
        return kept * self.p_mp * above / 1000 * (1 + self.gamma_pmp * delta_t)


@dataclass(frozen=True, kw_only=True)
class ConstantFillFactor(PowerModel):
    """Current follows the light and voltage the temperature. The University of Trento's exercise on annual yield."""

    name = "constant_fill_factor"
    spreads: ClassVar = {"beta_voc": GAMMA_SPREAD}
    of_heat = ("beta_voc",)

    fill_factor: float
    i_sc: float
    v_oc: float
    alpha_isc: float
    beta_voc: float

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        return cls(
            fill_factor=module.v_mp * module.i_mp / (module.v_oc * module.i_sc),
            i_sc=module.i_sc,
            v_oc=module.v_oc,
            alpha_isc=module.alpha_isc / 100,
            beta_voc=module.beta_voc / 100,
        )

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        i_sc = self.i_sc * (1 + self.alpha_isc * delta_t) * irradiance / 1000
        v_oc = self.v_oc * (1 + self.beta_voc * delta_t)
        return self.fill_factor * i_sc * v_oc
