"""Metered production: the amount from the counter where there is one, and the shape from power.

Each local day is settled alone, from the readings within its reach, so that a file and a live feed agree.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import clearsky, irradiance

from pvbus.losses.counters import Counter, Steps, believable_steps
from pvbus.losses.integration import Timeline
from pvbus.losses.reach import LONGEST_GAP, counted_times, reach
from pvbus.messages.measurements import COUNTERS
from pvbus.models.irradiance import sun_at
from pvbus.models.series import Values, column, seconds
from pvbus.site import Array, Place
from pvbus.site.days import ONE_DAY, day_start, days_between

HEADROOM = 1.5
"""A plant gives no more than this many times its peak power."""
TOLERANCE_OF_INSTANTS, TOLERANCE_OF_MEANS = 0.25, 0.1
"""A counter that is further than this from the integral of power counts something else, or is stuck."""
SLACK = 100.0
"""[Wh] A difference that is always tolerated."""
SHORT_GAP = 900.0
"""[s] Energy that is spread over no more than this still counts as a measurement of power."""
SLOW, FINE = 300.0, 0.02
"""With readings this far apart [s], and ticks under this share of a step at peak power, each step counts as it is."""

_SUN_STEP = 600.0  # s


class Metered(NamedTuple):
    """A value for each bin."""

    energy: Values
    """Production alone: an inverter's draw at night is not a negative yield [Wh]."""
    metered: Values
    """The fraction of the bin for which the day's energy is known."""
    spread: np.ndarray
    """Whether its energy is a share of what a counter rose in a gap, and so says nothing of the power just then."""


def metered_energy(place: Place, arrays: Sequence[Array], readings: pd.DataFrame, edges: Values) -> Metered:
    """The energy of the arrays behind a meter, in the bins between the edges [s since 1970]."""
    power = np.maximum(column(readings, "ac_power"), 0)
    known = ~np.isnan(power)
    counted = counted_times(readings)
    # Pieces of time that each lie in one bin, and in one step of the counter.
    cuts = np.union1d(edges, seconds(readings)) if len(counted) else edges
    timeline = Timeline(readings[known], cuts)
    pieces = Metered(timeline.integrate(power[known]), timeline.covered(), np.zeros(len(cuts) - 1, dtype=bool))
    if not len(counted):
        return pieces

    record = _Record(place, arrays, readings, cuts, pieces)
    is_guess = np.zeros_like(pieces.spread)
    for start, end in _days(place, edges):
        if steps := record.production_counter(reach(counted, start, end)):
            day = slice(*np.searchsorted(cuts, [start, end]))
            pieces.energy[day], pieces.metered[day], pieces.spread[day], is_guess[day] = record.settle(day, steps)

    def by_bin(values: np.ndarray) -> Values:
        at_edges = np.searchsorted(cuts, edges)
        return np.add.reduceat(values[: at_edges[-1]].astype(float), at_edges[:-1])

    metered = np.round(by_bin(pieces.metered * np.diff(cuts)) / np.diff(edges), 6)
    return Metered(by_bin(pieces.energy), np.where(by_bin(is_guess) > 0, 0.0, metered), by_bin(pieces.spread) > 0)


def _days(place: Place, edges: Values) -> list[tuple[float, float]]:
    """The start and end [s] of the local days that the bins follow."""
    first, last = (datetime.fromtimestamp(time, UTC) for time in edges[[0, -1]])
    days = days_between(first, last, place.zone)
    bounds = np.array([[day_start(date, place.zone).timestamp() for date in (day, day + ONE_DAY)] for day in days])
    return [(start, end) for start, end in bounds[np.isin(bounds, edges).all(axis=1)]]


class _Record:
    """A meter's readings, with what power alone says of the time between any two cuts."""

    def __init__(
        self, place: Place, arrays: Sequence[Array], readings: pd.DataFrame, cuts: Values, from_power: Metered
    ) -> None:
        self._place = place
        self._arrays = arrays
        self._peak_power = sum(array.peak_power for array in arrays)
        self._times, self._power = seconds(readings), column(readings, "ac_power")
        self._is_mean = column(readings, "interval") > 0
        self._counts = {name: column(readings, name) for name in COUNTERS}
        self._cuts = cuts
        self._energy, self._covered = from_power.energy.copy(), from_power.metered.copy()
        self._energy_so_far = np.append(0, np.cumsum(self._energy))
        self._unsampled_so_far = np.append(0, np.cumsum((1 - self._covered) * np.diff(cuts)))

    def production_counter(self, window: tuple[float, float]) -> Steps | None:
        """The counter that rises as power says: a meter's import, an inverter's export, or as the wiring has it."""
        rows = slice(*np.searchsorted(self._times, window))
        times, has_power = self._times[rows], ~np.isnan(self._power[rows])
        max_power = HEADROOM * self._power[rows][has_power].max(initial=self._peak_power)
        sampled = self._energy_so_far[np.searchsorted(self._cuts, times)]
        best, best_merit = None, -np.inf
        for name in COUNTERS if has_power.any() else ["energy_export"]:
            counts = self._counts[name][rows]
            steps = believable_steps(Counter(times, counts, sampled).where(~np.isnan(counts)), max_power)
            steps.rises[np.diff(steps.times) > LONGEST_GAP] = np.nan
            from_power, has_gap = self._between(steps.times)
            is_sound = ~np.isnan(steps.rises)
            counted, integrated = steps.rises[is_sound & ~has_gap].sum(), from_power[is_sound & ~has_gap].sum()
            merit = steps.rises[is_sound & has_gap].sum() - abs(counted - integrated)
            if is_sound.any() and merit > best_merit and self._agree(counted, integrated, steps, window):
                best, best_merit = steps, merit
        return best

    def settle(self, day: slice, steps: Steps) -> tuple[Values, Values, np.ndarray, np.ndarray]:
        """For each piece of a day: the fields of `Metered`, and whether the day's share of a gap is a guess."""
        cuts = self._cuts[day.start : day.stop + 1]
        from_power, has_gap = self._between(steps.times)
        durations = np.diff(steps.times)
        position = np.searchsorted(steps.times, cuts[:-1], side="right") - 1
        step = np.clip(position, 0, len(durations) - 1)
        is_counted = (position == step) & ~np.isnan(steps.rises[step])
        unseen = np.where(has_gap, np.fmax(steps.rises - from_power, 0), 0.0)

        # One factor for the whole day, so that the ticks of a coarse counter leave no mark on the shape.
        energy = self._energy[day].copy()
        scaled = is_counted & (unseen[step] == 0)
        share = _ratio(energy, from_power[step], otherwise=np.diff(cuts) / durations[step])
        counted, integrated = (steps.rises[step] * share)[scaled].sum(), energy[scaled].sum()
        if integrated > 0 and self._agree(counted, integrated, steps, (cuts[0], cuts[-1])):
            is_slow_and_fine = np.median(durations) >= max(SLOW, steps.resolution / (FINE * self._peak_power) * 3600)
            # Power that is sampled slowly misses the clouds in between, which a fine counter does not.
            energy[scaled] = (steps.rises[step] * share if is_slow_and_fine else energy * counted / integrated)[scaled]

        is_guess = np.zeros(len(energy), dtype=bool)
        if (in_gap := is_counted & ~scaled).any():
            share = np.where(in_gap, self._share_of_gaps(day, steps.times, step), 0.0)
            energy += unseen[step] * share
            on_this_day = np.bincount(step, share, minlength=len(unseen))
            in_doubt = unseen * np.minimum(on_this_day, 1 - on_this_day)
            is_guess = in_gap & (in_doubt[step] > self._peak_power / 60)  # more than a minute at peak power
        is_spread = in_gap & (durations[step] > SHORT_GAP) & (self._covered[day] < 1)
        return energy, np.where(is_counted, 1.0, self._covered[day]), is_spread, is_guess

    def _between(self, times: Values) -> tuple[Values, np.ndarray]:
        """From each time to the next: the integral of power [Wh], and whether it leaves a gap."""
        at = np.searchsorted(self._cuts, times)
        return np.diff(self._energy_so_far[at]), np.diff(self._unsampled_so_far[at]) > 0.01 * np.diff(times)

    def _agree(self, counted: float, integrated: float, steps: Steps, window: tuple[float, float]) -> bool:
        has_means = self._is_mean[slice(*np.searchsorted(self._times, window))].any()
        tolerance = TOLERANCE_OF_MEANS if has_means else TOLERANCE_OF_INSTANTS
        return abs(counted - integrated) <= tolerance * max(counted, integrated) + max(SLACK, steps.resolution)

    def _share_of_gaps(self, day: slice, times: Values, step: np.ndarray) -> Values:
        """Each piece's share of the clear-sky light that fell, unsampled, in its step of the counter."""
        span = slice(*np.searchsorted(self._cuts, times[[step[0], step[-1] + 1]]))
        span = slice(min(span.start, day.start), max(span.stop, day.stop))
        cuts = self._cuts[span.start : span.stop + 1]
        light = np.diff(_clear_sky_so_far(self._place, self._arrays, cuts)) * (1 - self._covered[span])
        by_step = np.diff(np.interp(times, cuts, np.append(0, np.cumsum(light))))
        return _ratio(light[day.start - span.start : day.stop - span.start], by_step[step], otherwise=0.0)


def _clear_sky_so_far(place: Place, arrays: Sequence[Array], times: Values) -> Values:
    """The running total of the arrays' light under a clear sky, in no particular unit.

    Haurwitz's global irradiance, of which 15 % is taken as diffuse. A trace at night shares out a gap with no sun.
    """
    grid = np.arange(times[0] // _SUN_STEP, times[-1] // _SUN_STEP + 2) * _SUN_STEP
    sun = sun_at(place, grid[:-1] + _SUN_STEP / 2)
    ghi = clearsky.haurwitz(pd.Series(sun.zenith))["ghi"].to_numpy()
    dni = 0.85 * ghi / np.maximum(np.cos(np.radians(sun.zenith)), 0.1)
    beams = (np.maximum(irradiance.aoi_projection(a.tilt, a.azimuth, sun.zenith, sun.azimuth), 0) for a in arrays)
    light = sum(a.peak_power * (dni * beam + 0.15 * ghi + 0.001) for a, beam in zip(arrays, beams, strict=True))
    so_far: Values = np.interp(times, grid, np.append(0, np.cumsum(light)))
    return so_far


def _ratio(part: Values, whole: Values, otherwise: Values | float) -> Values:
    result: Values = np.divide(part, whole, out=np.zeros_like(part) + otherwise, where=whole > 0)
    return result
