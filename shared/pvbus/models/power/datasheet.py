"""What a model starts from: a datasheet's own points, and a typical module where there is no datasheet."""

import numpy as np

from pvbus.models.power.points import Points
from pvbus.site import Array, Module

TYPICAL_MODULE = Module(name="typical crystalline silicon", v_mp=31.0, i_mp=8.5, v_oc=38.2, i_sc=9.05)
"""Of 60 cells. Only its proportions matter."""


def module_of(array: Array) -> Module:
    """The array's module, or the typical one, with the array's temperature coefficient."""
    module = array.module or TYPICAL_MODULE
    if array.gamma_pmp == module.gamma_pmp:
        return module
    beta_voc = module.beta_voc + array.gamma_pmp - module.gamma_pmp
    return module.model_copy(update={"gamma_pmp": array.gamma_pmp, "beta_voc": beta_voc, "beta_vmp": None})


def rated_points(module: Module) -> Points:
    """The rating and the low-light powers, all of one weight."""
    irradiance, power = np.array(sorted((module.low_light | {1000.0: module.rating}).items(), reverse=True)).T
    return Points(irradiance, np.full_like(power, 25), power, np.ones_like(power))
