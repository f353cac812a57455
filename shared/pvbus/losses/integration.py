"""Energy from samples of power, whatever their spacing."""

import numpy as np
import pandas as pd

from pvbus.models.series import Values, column, seconds

ALWAYS_JOINED = 300.0
"""[s] Two instants this near are joined by a straight line."""
NEVER_JOINED = 3600.0
"""[s] Two instants further apart than this have a gap between them."""


class Timeline:
    """The stretches of time for which a series of samples speaks, laid over a row of bins.

    A mean holds over its interval, or until the next sample if that comes sooner. An instant is joined to the next
    sample if that is near, or came no later than the series' pace lets one expect. All else is a gap.
    """

    def __init__(self, samples: pd.DataFrame, edges: Values) -> None:
        self._edges = edges
        starts, interval = seconds(samples), column(samples, "interval")
        to_next = np.diff(starts, append=np.inf)
        pace = np.minimum(np.append(np.inf, to_next[:-1]), np.append(to_next[1:], np.inf))
        joined = (to_next <= np.maximum(ALWAYS_JOINED, 1.5 * pace)) & (to_next <= NEVER_JOINED)
        self._sloped = (interval == 0) & joined
        self._lengths = np.where(self._sloped, to_next, np.minimum(interval, to_next))
        if len(starts):
            self._row = np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
            self._into_row = np.clip(edges - starts[self._row], 0, self._lengths[self._row])

    def covered(self) -> Values:
        """The fraction of each bin that is not a gap."""
        return np.round(self.integrate(np.ones(len(self._lengths))) * 3600 / np.diff(self._edges), 6)

    def integrate(self, power: Values) -> Values:
        """The energy in each bin [Wh], from the power at each sample [W]."""
        if not len(power):
            return np.zeros(len(self._edges) - 1)
        rise = np.diff(power, append=0)
        slope = np.divide(rise, self._lengths, out=np.zeros_like(power), where=self._sloped)
        before_row = np.append(0, np.cumsum((power + slope * self._lengths / 2) * self._lengths))[self._row]
        within_row = (power[self._row] + slope[self._row] * self._into_row / 2) * self._into_row
        up_to_edge: Values = before_row + within_row
        return np.diff(up_to_edge) / 3600
