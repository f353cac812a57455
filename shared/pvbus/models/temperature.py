"""The modules' temperature from the weather."""

from pvlib import temperature

from pvbus.models.series import Values, or_else
from pvbus.site import Array

CALM = 1.0
"""[m/s] The wind where none is given."""


def modelled_temperature(array: Array, poa_global: Values, temp_air: Values, wind_speed: Values) -> Values:
    """[C] By the array's model, from irradiance [W/m2], air temperature [C] and wind [m/s], which may be NaN.

    Faiman, "Assessing the outdoor operating temperature of photovoltaic modules", 2008; or else the line of Ross,
    "Design techniques for flat-plate photovoltaic arrays", 1981, through the NOCT or the NOST, which ignores wind.
    """
    light, model = poa_global.clip(min=0), array.temperature
    temp_module: Values = (
        temperature.faiman(light, temp_air, or_else(wind_speed, CALM), model.u0, model.u1)
        if model.model == "faiman"
        else temperature.ross(light, temp_air, noct=array.nominal_temperature)
    )
    return temp_module


def nost(poa_global: Values, temp_air: Values, temp_module: Values) -> Values:
    """[C] The nominal operating specific temperature that each measurement implies: a NOCT, as mounted and loaded.

    Mariotti's thesis, 2010, section 3.2.1.
    """
    return (temp_module - temp_air) * 800 / poa_global + 20
