"""Measured and modelled energy side by side, in bins of time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvbus.losses.integration import Timeline
from pvbus.losses.metered import metered_energy
from pvbus.models.array import model_array
from pvbus.models.series import Values, column
from pvbus.site import Site

MODELLED = ("reference", "reflection", "temperature", "inverter", "clipping", "ac_power")
REFERENCE_FROM = "reference from "
"""With a weather source's id, the name of the column of its part of `reference`."""


def bin_energy(
    site: Site, meter: str, readings: pd.DataFrame, weather: Mapping[str, pd.DataFrame], edges: Values
) -> dict[str, pd.DataFrame]:
    """For each array behind a meter, a row for each bin between the edges [s since 1970].

    Columns in Wh: `energy`, as measured, and those in `MODELLED`. As fractions of the bin: `metered`, `modelled`
    and `with_temperature`. Arrays share their meter's energy as the model says that they should. Where
    `spread` is true, `energy` is a share of a counter's rise over a gap, and says nothing of power.
    """
    arrays = site.arrays_behind(meter)
    bins = [_modelled(model_array(site, array, weather), edges) for array in arrays]
    energy, metered, spread = metered_energy(site.site, arrays, readings, edges)
    expected = np.array([frame["ac_power"] for frame in bins])
    model_can_tell = (expected.sum(axis=0) > 0) & np.all([frame["modelled"] > 0 for frame in bins], axis=0)
    weights = np.where(model_can_tell, expected, [[array.peak_power] for array in arrays])
    shares = weights / weights.sum(axis=0)
    return {
        array.id: frame.assign(energy=energy * share, metered=metered, spread=spread)
        for array, frame, share in zip(arrays, bins, shares, strict=True)
    }


def fraction(part: Values, whole: Values) -> Values:
    """0 where the whole is."""
    result: Values = np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
    return result


def _modelled(models: Mapping[str, pd.DataFrame], edges: Values) -> pd.DataFrame:
    """Each weather source fills what the better ones left of a bin."""
    totals = {name: np.zeros(len(edges) - 1) for name in (*MODELLED, "modelled", "with_temperature")}
    for source, model in models.items():
        timeline = Timeline(model, edges)
        covered = timeline.covered()
        taken = np.minimum(covered, 1 - totals["modelled"])
        share = fraction(taken, covered)
        totals["modelled"] += taken
        for name in MODELLED:
            totals[name] += timeline.integrate(column(model, name)) * share
        totals[REFERENCE_FROM + source] = timeline.integrate(column(model, "reference")) * share
        has_temperature = ~np.isnan(column(model, "temp_module"))
        totals["with_temperature"] += timeline.integrate(has_temperature * 3600.0) / np.diff(edges) * share
    return pd.DataFrame(totals)
