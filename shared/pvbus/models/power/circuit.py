"""The five parameters of the single-diode circuit, from a datasheet.

pvlib's `fit_desoto` searches for all five at once and often diverges. But for a given ideality and series resistance,
the curve's three known points are linear in the rest, which leaves a bracketed search in one unknown.
"""

from math import exp
from typing import NamedTuple

from scipy.optimize import brentq

from pvbus.site import Module

_STC_KELVIN = 298.15
_SHARPEST_KNEE = 250
"""The most that v_oc over `a_ref` may be. Real cells have 15 to 35."""


class Circuit(NamedTuple):
    """At STC, by pvlib's names, in V, A and ohm."""

    a_ref: float
    I_L_ref: float
    I_o_ref: float
    R_sh_ref: float
    R_s: float


def circuit_through(module: Module) -> Circuit | None:
    """The circuit that has the module's short circuit, open circuit and maximum, if one with real resistances does.

    The ideality follows from the temperature coefficients, by equation 9 of Batzelis, "Simple PV performance equations
    theoretically well founded on the single-diode model", 2017. It is lowered where it would take a negative
    resistance to reach the module's fill factor.
    """
    a_ref = module.v_oc * (1 - module.beta_voc / 100 * _STC_KELVIN) / (50.1 - module.alpha_isc / 100 * _STC_KELVIN)
    while module.v_oc / a_ref < _SHARPEST_KNEE:
        if circuit := _with_ideality(module, a_ref):
            return circuit
        a_ref *= 0.97
    return None


def _with_ideality(module: Module, a_ref: float) -> Circuit | None:
    v_mp, i_mp, v_oc, i_sc = module.v_mp, module.i_mp, module.v_oc, module.i_sc

    def diode_and_shunt(r_s: float) -> tuple[float, float]:
        """The diode's current at open circuit [A] and the shunt's conductance [S] that meet the three points."""
        drop_sc, drop_mp = v_oc - i_sc * r_s, v_oc - v_mp - i_mp * r_s
        off_sc, off_mp = 1 - exp(-drop_sc / a_ref), 1 - exp(-drop_mp / a_ref)
        determinant = off_sc * drop_mp - off_mp * drop_sc
        return (i_sc * drop_mp - i_mp * drop_sc) / determinant, (i_mp * off_sc - i_sc * off_mp) / determinant

    def power_slope(r_s: float) -> float:
        """Has the sign of dP/dV at v_mp."""
        diode, shunt = diode_and_shunt(r_s)
        conductance = diode / a_ref * exp((v_mp + i_mp * r_s - v_oc) / a_ref) + shunt
        return i_mp - conductance * (v_mp - i_mp * r_s)

    most = 0.999 * (v_oc - v_mp) / i_mp
    if not power_slope(0) > 0 > power_slope(most):
        return None
    r_s = brentq(power_slope, 0, most)
    diode, shunt = diode_and_shunt(r_s)
    if diode <= 0 or shunt <= 0:
        return None
    saturation = diode * exp(-v_oc / a_ref)
    return Circuit(a_ref, diode - saturation + shunt * v_oc, saturation, 1 / shunt, r_s)
