"""Which steps of an energy counter can be believed."""

from typing import NamedTuple

import numpy as np

from pvbus.models.series import Values

LAG = 900.0
"""[s] Some devices bring their counter up to date only this often."""
COARSEST = 1000.0
"""[Wh] The greatest step in which a counter is taken to count."""


class Counter(NamedTuple):
    """A counter's readings, beside what the samples of power say."""

    times: Values
    """[s]"""
    counts: Values
    """[Wh]"""
    sampled: Values
    """The integral of power up to each reading, from any origin [Wh]."""

    def where(self, chosen: np.ndarray | slice) -> "Counter":
        return Counter(*(values[chosen] for values in self))


class Steps(NamedTuple):
    times: Values
    """Of the readings that are kept [s]."""
    rises: Values
    """From each to the next [Wh]; NaN where the counter restarts, wraps, steps back or jumps."""
    resolution: float
    """[Wh]"""


def believable_steps(counter: Counter, max_power: float) -> Steps:
    """Stray readings are dropped, so that the step across them still counts. `max_power` [W] bounds a rise."""
    counter = _without_lone_strays(_without_false_zeros(counter._replace(counts=counter.counts.round(3))))
    rises = np.diff(counter.counts)
    resolution = float(rises[rises > 0].min(initial=COARSEST)) if (rises > 0).any() else 0.0

    def is_possible(rise: Values, duration: Values) -> np.ndarray:
        return (rise >= 0) & (rise <= max_power * (duration + LAG) / 3600 + resolution)

    times, counts, sampled = counter
    is_sound = is_possible(rises, np.diff(times))
    kept = np.ones(len(times), dtype=bool)
    for last in np.flatnonzero(~is_sound):
        if not kept[last] or not counts[last]:
            continue
        continues = is_possible(counts[last + 1 :] - counts[last], times[last + 1 :] - times[last])
        if continues.any():
            back = last + 1 + int(continues.argmax())
            # A counter that really fell climbs back as the plant produces. One that only seemed to jumps back.
            unearned = rises[back - 1] - (sampled[back] - sampled[back - 1])
            if not is_sound[back - 1] or 0 < -rises[last] / 2 <= unearned:
                kept[last + 1 : back] = False
    rises = np.diff(counts[kept])
    return Steps(times[kept], np.where(is_possible(rises, np.diff(times[kept])), rises, np.nan), resolution)


def _without_false_zeros(counter: Counter) -> Counter:
    """Devices show 0 while they sleep or boot. A zero can be true only before the counter has ever counted."""
    has_counted = np.maximum.accumulate(counter.counts) > 0
    return counter.where((counter.counts > 0) | ((counter.counts == 0) & ~has_counted & has_counted.any()))


def _without_lone_strays(counter: Counter) -> Counter:
    before, this, after = counter.counts[:-2], counter.counts[1:-1], counter.counts[2:]
    kept = np.ones(len(counter.counts), dtype=bool)
    kept[1:-1] = ~((before <= after) & (before > 0) & ((this < before) | (this > after)))
    return counter.where(kept)
