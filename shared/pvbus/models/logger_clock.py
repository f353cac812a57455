"""Notice from the daylight that a logger's clock is wrong, as when it changes to summer time on the wrong date."""

import numpy as np
import pandas as pd

from pvbus.models.irradiance import sun_at, sun_swing
from pvbus.models.series import column, seconds
from pvbus.site import Place

DUSK_ZENITH = 93.0
"""[degrees] With the sun lower than this, no sky gives `DAYLIGHT`."""
DAYLIGHT = 20.0
"""[W/m2]"""


def clock_warning(place: Place, weather: pd.DataFrame) -> str:
    """A sentence about the days that have daylight before dawn or after dusk; empty if there is none.

    Clouds and shade can take light away but not add any, so they raise no false alarm.
    """
    light = np.fmax(column(weather, "ghi"), column(weather, "poa_global"))
    # A sensor that is stuck is as bright by night as by day.
    moves = (light != np.roll(light, 1)) & (light != np.roll(light, -1))
    lit = weather[(light > DAYLIGHT) & moves]
    if lit.empty:
        return ""
    interval = column(lit, "interval")
    sun = sun_at(place, seconds(lit) + interval / 2)
    untimely = sun.zenith - sun_swing(interval) > DUSK_ZENITH
    if not untimely.any():
        return ""
    days = np.unique(lit.index[untimely].tz_convert(place.zone).date)
    side, error = ("before sunrise", "early") if np.median(sun.azimuth[untimely]) < 180 else ("after sunset", "late")
    when = f"on {days[0]}" if len(days) == 1 else f"on {len(days)} days from {days[0]} to {days[-1]}"
    return (
        f"there is daylight {side} {when}, so the times are too {error}. Check the logger's clock, the dates on which "
        "it changes to summer time, its time zone and its label, and the site's longitude."
    )
