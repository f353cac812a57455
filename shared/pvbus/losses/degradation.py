"""The rate at which a plant ages."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from pvbus.messages import Ledger

LEAST_YIELD = 2.0
"""[h] A day with less light says little."""
PARTNER_WITHIN = 8  # days
LEAST_PAIRS = 30
RESAMPLES = 2000


class Degradation(BaseModel):
    """Negative for a plant that gets worse."""

    rate_percent_per_year: float
    low_percent_per_year: float
    high_percent_per_year: float
    """With `low_percent_per_year`, the 95 % confidence interval."""
    pairs: int


def degradation(days: Sequence[Ledger]) -> Degradation | None:
    """Of one array's days, in order; None for under two years.

    The year-on-year method of RdTools: Jordan, Deline, Kurtz, Kimball and Anderson, "Robust PV degradation methodology
    and application", 2018. Each day's performance ratio is set against that of a year before, which cancels the season.
    """
    sound = [day for day in days if _is_sound(day)]
    if not sound or (days[-1].date - days[0].date).days < 729:
        return None
    dates = np.array([day.date.toordinal() for day in sound])
    ratios = np.array([d.matched_energy_kwh / (d.corrected_reference_kwh or d.matched_reference_kwh) for d in sound])
    ratios /= np.median(ratios[dates < dates[0] + 365])
    partner = np.searchsorted(dates, dates - 365, side="right") - 1
    has_one = (partner >= 0) & (dates - dates[partner] <= 365 + PARTNER_WITHIN)
    if has_one.sum() < LEAST_PAIRS:
        return None
    rates = 100 * (ratios - ratios[partner])[has_one] / ((dates - dates[partner])[has_one] / 365)
    medians = np.median(np.random.default_rng(0).choice(rates, (RESAMPLES, len(rates))), axis=1)
    low, high = np.percentile(medians, [2.5, 97.5]).round(3)
    return Degradation(
        rate_percent_per_year=round(float(np.median(rates)), 3),
        low_percent_per_year=low,
        high_percent_per_year=high,
        pairs=len(rates),
    )


def _is_sound(day: Ledger) -> bool:
    troubled = sum(day.losses_kwh.get(cause, 0) for cause in ("outage", "snow", "clipping"))
    is_covered = day.matched_reference_kwh > 0.8 * day.reference_kwh
    return day.reference_yield > LEAST_YIELD and is_covered and troubled < 0.02 * day.matched_energy_kwh
