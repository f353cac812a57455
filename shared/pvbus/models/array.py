"""An array's power at each stage, from the light in its plane to the inverter's output."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pvlib import inverter, pvsystem, temperature

from pvbus.models.irradiance import Plane, in_plane
from pvbus.models.quality import judge, without_flagged
from pvbus.models.series import Values, column, or_else, seconds
from pvbus.site import Array, Site

LONGEST_MEAN = 3 * 3600
"""[s] The sun moves too far in a longer mean for its light to be placed."""
AMBIENT_HOLD = 3600
"""[s] How long after its end a sample of temperature or wind still describes the air."""
CALM = 1.0
"""[m/s] The wind where none is given."""


def model_array(site: Site, array: Array, weather: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The model for each sample of irradiance, by weather source, the best source first.

    Columns: `interval` [s], `poa_global` [W/m2], `temp_module` [C], and in W: `reference`, then the losses
    `reflection` and `temperature`, `dc_power`, the losses `inverter` and `clipping`, and `ac_power`.
    Values that fail a quality check count as absent, so that another sensor or source takes over.
    """
    sources = [source for source in site.weather_of(array) if source in weather]
    trusted = {source: without_flagged(weather[source], judge(site, source, weather[source])) for source in sources}
    return model_trusted(site, array, trusted)


def model_trusted(site: Site, array: Array, weather: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """As `model_array`, of weather that has passed the checks. A row depends on no weather later than its own."""
    sources = {source: weather[source] for source in site.weather_of(array) if source in weather}
    plane = Plane(array.tilt, array.azimuth, array.albedo)
    models = {}
    for source, frame in sources.items():
        light = in_plane(site.site, plane, frame, Plane(*site.sensor_plane(source), array.albedo))
        interval = column(frame, "interval")
        usable = ~np.isnan(light.poa_global) & (interval <= LONGEST_MEAN)
        poa_global, effective = light.poa_global[usable], light.effective[usable]
        temp_module = module_temperature(seconds(frame)[usable], poa_global, list(sources.values()))
        columns = {"interval": interval[usable], "poa_global": poa_global, "temp_module": temp_module}
        columns |= power_stages(array, poa_global, effective, temp_module)
        models[source] = pd.DataFrame(columns, index=frame.index[usable])
    return models


def module_temperature(times: Values, poa_global: Values, weather: Sequence[pd.DataFrame]) -> Values:
    """[C] As measured, else modelled from the air's, else NaN.

    Faiman, "Assessing the outdoor operating temperature of photovoltaic modules", 2008, with its open-rack
    coefficients.
    """
    wind_speed = or_else(_latest(times, weather, "wind_speed"), CALM)
    modelled = temperature.faiman(poa_global, _latest(times, weather, "temp_air"), wind_speed)
    # A module warms and cools within minutes, so an old measurement of it is worse than the model.
    return or_else(_latest(times, weather, "temp_module", hold=600), modelled)


def power_stages(array: Array, poa_global: Values, effective: Values, temp_module: Values) -> dict[str, Values]:
    """[W] Dobos, "PVWatts version 5 manual", 2014, with none of its flat system losses."""
    reference = array.peak_power * poa_global / 1000
    at_25_c = array.peak_power * effective / 1000
    dc_power = np.maximum(
        pvsystem.pvwatts_dc(effective, or_else(temp_module, 25.0), array.peak_power, array.gamma_pmp / 100), 0
    )
    rated_input = (array.inverter.max_power or array.peak_power) / array.inverter.efficiency
    load = np.minimum(dc_power, rated_input)
    output = inverter.pvwatts(load, rated_input, array.inverter.efficiency)
    unclipped = dc_power * np.divide(output, load, out=np.zeros_like(load), where=load > 0)
    ac_power = np.minimum(unclipped, array.inverter.max_power or np.inf)
    return {
        "reference": reference,
        "reflection": reference - at_25_c,
        "temperature": at_25_c - dc_power,
        "dc_power": dc_power,
        "inverter": dc_power - unclipped,
        "clipping": unclipped - ac_power,
        "ac_power": ac_power,
    }


def _latest(times: Values, weather: Sequence[pd.DataFrame], name: str, hold: float = AMBIENT_HOLD) -> Values:
    """A quantity at these times, from the first source that has a recent value of it."""
    result = np.full(len(times), np.nan)
    for frame in weather:
        values = column(frame, name)
        if (known := ~np.isnan(values)).any():
            starts = seconds(frame)[known]
            row = np.searchsorted(starts, times, side="right") - 1
            is_recent = (row >= 0) & (times <= starts[row] + column(frame, "interval")[known][row] + hold)
            result = or_else(result, np.where(is_recent, values[known][row], np.nan))
    return result
