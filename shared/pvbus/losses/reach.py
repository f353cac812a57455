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
    first, last = start - NEAR, end + NEAR
    before, after = counted[: np.searchsorted(counted, start, side="right")], counted[np.searchsorted(counted, end) :]
    if len(before) and start - LONGEST_GAP <= before[-1] < first:
        first = before[-1] - EVIDENCE
    if len(after) and last <= after[0] < end + LONGEST_GAP:
        last = after[0] + NEAR
    return first, last


def long_gaps(readings: pd.DataFrame) -> list[tuple[float, float]]:
    """The start and end [s] of each gap that a counter spans, and that may make a day reach further than `NEAR`."""
    counted = counted_times(readings)
    lengths = np.diff(counted)
    return [(counted[at], counted[at + 1]) for at in np.flatnonzero((lengths > NEAR) & (lengths <= LONGEST_GAP))]


def times_in_long_gaps(readings: pd.DataFrame) -> Values:
    """A time [s] on each day in those gaps, which has energy although it may have no sample."""
    return np.concatenate([np.empty(0), *(np.arange(start, end, NEAR) for start, end in long_gaps(readings))])
