"""How far beyond a day its metered energy looks, where a counter spans a gap in the readings."""

import numpy as np
import pandas as pd

from pvbus.messages.measurements import COUNTERS
from pvbus.models.series import Values, column, seconds

NEAR = 6 * 3600.0
"""[s] Readings this near a day always bear on it."""
EVIDENCE = 24 * 3600.0
"""[s] Before a long gap, this much of the record shows which counter counts production."""
LONGEST_GAP = 62 * 86400.0
"""[s] A counter does not span more."""


def counted_times(readings: pd.DataFrame) -> Values:
    """The times [s] at which a counter was read. A zero is a sleeping device's, and no reading."""
    times: Values = seconds(readings)[np.any([column(readings, name) > 0 for name in COUNTERS], axis=0)]
    return times


def reach(counted: Values, start: float, end: float) -> tuple[float, float]:
    """The times [s] between which readings bear on the energy from `start` to `end`."""
    around = counted[max(np.searchsorted(counted, start, side="right") - 1, 0) : np.searchsorted(counted, end) + 1]
    gaps = long_gaps(around)
    first = min([start - NEAR, *(opens - EVIDENCE for opens, _ in gaps)])
    return first, max([end + NEAR, *(closes + NEAR for _, closes in gaps)])


def long_gaps(counted: Values) -> list[tuple[float, float]]:
    """The start and end [s] of each gap that a counter spans, and that makes a day reach further than `NEAR`."""
    lengths = np.diff(counted)
    return [(counted[at], counted[at + 1]) for at in np.flatnonzero((lengths > NEAR) & (lengths <= LONGEST_GAP))]


def times_in_long_gaps(readings: pd.DataFrame) -> Values:
    """A time [s] on each day in those gaps, which has energy although it may have no sample."""
    gaps = long_gaps(counted_times(readings))
    return np.concatenate([np.empty(0), *(np.arange(start, end, NEAR) for start, end in gaps)])
