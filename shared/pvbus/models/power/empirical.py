"""Models that give the efficiency a curve in irradiance. Without low-light points, it is that of silicon."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pvlib import pvarray

from pvbus.models.power.model import PowerModel
from pvbus.models.power.proportional import GAMMA_SPREAD
from pvbus.models.power.regression import shifted_within
from pvbus.models.series import Values
from pvbus.site import Module

SILICON_K1, SILICON_K2 = -0.006756, -0.016444
"""Huld's coefficients of light for crystalline silicon, as in PVGIS 6: 97 % of the efficiency is left at 200 W/m2."""


@dataclass(frozen=True, kw_only=True)
class Isaac(PowerModel):
    """Current and voltage at maximum power. The ISAAC institute's, as in Mariotti's thesis, 2010: (2.14)."""

    name = "isaac"
    spreads: ClassVar = {"c0": 0.1, "c1": 0.03, "beta_vmp": GAMMA_SPREAD}
    """As shares of `v_mp`."""
    of_heat = ("beta_vmp",)

    i_mp: float
    v_mp: float
    alpha_imp: float
    beta_vmp: float
    """[V/K]"""
    c0: float
    """[V]"""
    c1: float
    """[V]"""

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        alpha = module.alpha_isc if module.alpha_imp is None else module.alpha_imp
        beta = module.gamma_pmp - alpha if module.beta_vmp is None else module.beta_vmp
        return cls(
            i_mp=module.i_mp,
            v_mp=module.v_mp,
            alpha_imp=alpha / 100,
            beta_vmp=beta / 100 * module.v_mp,
            c0=SILICON_K1 * module.v_mp,
            c1=SILICON_K2 * module.v_mp,
        )._through_low_light(module)

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        g = irradiance / 1000
        i_mp = self.i_mp * g * (1 + self.alpha_imp * delta_t)
        v_mp: Values = self.v_mp + self.c0 * np.log(g) + self.c1 * np.log(g) ** 2 + self.beta_vmp * delta_t
        return i_mp * v_mp

    def _moved(self, **changes: Any) -> Self:
        return super()._moved(**{name: share * self.v_mp for name, share in changes.items()})


@dataclass(frozen=True, kw_only=True)
class Zenit(PowerModel):
    """A source with series and shunt losses. Heydenreich's, as in Mariotti's thesis, 2010: (2.23).

    `a`, `b` and `c` include the module's area.
    """

    name = "zenit"
    spreads: ClassVar = {"a": 2e-4, "b": 0.1, "gamma_pmp": GAMMA_SPREAD}
    """`a` and `b` as shares of the efficiency at STC, which `c` then restores."""

    a: float
    b: float
    c: float
    gamma_pmp: float

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        irradiance = np.array([200.0, 600.0, 1000.0])
        log_g = np.log(irradiance / 1000)
        efficiency = module.rating / 1000 * (1 + SILICON_K1 * log_g + SILICON_K2 * log_g**2)
        a, b, c = map(float, np.linalg.solve(np.column_stack(cls._terms(irradiance)), efficiency))
        return cls(a=a, b=b, c=c, gamma_pmp=module.gamma_pmp / 100)._through_low_light(module, hold_rating=False)

    @staticmethod
    def _terms(g: Any) -> tuple[Values, Values, Values]:
        return g, np.log(g + 1), np.log(g + np.e) ** 2 / (g + 1) - 1

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        series, source, shunt = self._terms(irradiance)
        return irradiance * (self.a * series + self.b * source + self.c * shunt) * (1 + self.gamma_pmp * delta_t)

    def _moved(self, **changes: Any) -> Self:
        series, source, shunt = self._terms(1000.0)
        at_stc = self.a * series + self.b * source + self.c * shunt
        a, b = changes["a"] * at_stc, changes["b"] * at_stc
        return super()._moved(a=a, b=b, c=-(a * series + b * source) / shunt, gamma_pmp=changes["gamma_pmp"])


@dataclass(frozen=True, kw_only=True)
class Huld(PowerModel):
    """PVGIS's model. Huld et al., "A power-rating model for crystalline silicon PV modules", 2011.

    `k1` to `k6` are shares of `p_mp`, as PVGIS gives them.
    """

    name = "huld"
    spreads: ClassVar = {"k1": 0.1, "k2": 0.03, "k3": GAMMA_SPREAD, "k4": 1e-3, "k5": 5e-4, "k6": 1e-5}
    of_heat = ("k3", "k6")

    p_mp: float
    k1: float = SILICON_K1
    k2: float = SILICON_K2
    k3: float
    k4: float = 0.0
    k5: float = 0.0
    k6: float = 0.0

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        return cls(p_mp=module.rating, k3=module.gamma_pmp / 100)._through_low_light(module)

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        k = (self.k1, self.k2, self.k3, self.k4, self.k5, self.k6)
        share: Values = pvarray.huld(irradiance, 25 + delta_t, 1.0, k)
        return self.p_mp * share


@dataclass(frozen=True, kw_only=True)
class Adr(PowerModel):
    """Driesse et al., "A new photovoltaic module efficiency model for energy prediction and rating", 2021."""

    name = "adr"
    spreads: ClassVar = {"k_d": 1.5, "k_rs": 1.5, "k_rsh": 0.3, "tc_d": GAMMA_SPREAD}
    """The first three on a logistic curve, and `tc_d` by its effect on the temperature coefficient of power."""
    of_heat = ("tc_d", "k_rsh")

    p_mp: float
    k_d: float = -6.0
    tc_d: float = 0.0
    k_rs: float = 0.07
    k_rsh: float = 0.25

    @classmethod
    def from_datasheet(cls, module: Module) -> Self:
        return cls(p_mp=module.rating)._with_gamma(module.gamma_pmp / 100)._through_low_light(module)

    def _formula(self, irradiance: Values, delta_t: Values) -> Values:
        k = {"k_a": 1.0, "k_d": self.k_d, "tc_d": self.tc_d, "k_rs": self.k_rs, "k_rsh": self.k_rsh}
        efficiency: Values = pvarray.pvefficiency_adr(irradiance, 25 + delta_t, **k)
        return self.p_mp * irradiance / 1000 * efficiency

    @property
    def _gamma_per_tc_d(self) -> Any:
        """The slope of the efficiency in the voltage, with a floor to keep it from 0, times that of the voltage."""
        dark = 10**self.k_d
        voltage_slope = -np.log(10) / ((1 + dark) * np.log1p(1 / dark))
        return np.maximum(1 + self.k_rs - self.k_rsh, 0.5) * voltage_slope

    def _with_gamma(self, gamma_pmp: float) -> Self:
        return replace(self, tc_d=gamma_pmp / self._gamma_per_tc_d)

    def _moved(self, **changes: Any) -> Self:
        moved = replace(
            self,
            k_d=-shifted_within(0.5, 12, -self.k_d, changes["k_d"]),
            k_rs=shifted_within(0, 1, self.k_rs, changes["k_rs"]),
            k_rsh=shifted_within(0, 1, self.k_rsh, changes["k_rsh"]),
        )
        return moved._with_gamma(self.tc_d * self._gamma_per_tc_d + changes["tc_d"])
