"""A lasting shortfall: against the model, against the site's other arrays, or at one of the inverter's inputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from pvbus.losses.days import Day
from pvbus.losses.findings.casebook import Casebook
from pvbus.models.learning import FIRST_NOISE, GOOD_SENSOR, LEAST_NOISE, REMEMBERED_DAYS, darkness

SMALLEST = 0.08
"""The drop that the test is tuned to."""
PROOF = 7.0
"""The logarithm of the odds at which a drop counts as proved."""
MOST_STRINGS = 12
"""With more, any drop is near a whole number of strings."""
KINDS = ("underperformance", "lost_string", "unlike_neighbours")


class Evidence(NamedTuple):
    start: float
    end: float
    expected: float
    """[Wh]"""
    lost: float
    """[Wh]"""
    is_measured: bool = True
    """Whether `expected` rests on a measurement of the array's own light."""


class Drop(BaseModel):
    """Page's cumulative sum of the log-likelihood ratio ("Continuous inspection schemes", 1954).

    One day can give only a part of the proof, since weather data are sometimes far off.
    """

    odds: float = 0.0
    """For a drop while there is none, and for its end while there is."""
    days: list[Evidence] = []
    """Since the odds were last even."""
    kind: str | None = None
    """Of the finding that it has opened."""

    def weigh(self, today: Evidence, noise: float, dark: float, kind: str, message: str, book: Casebook) -> None:
        """`message` has a place for the drop in percent."""
        size = max(SMALLEST, 3 * noise)  # noisy weather data also have a bias that moves with the season
        most = 1.01 * PROOF / (5 if noise > GOOD_SENSOR else 2 if today.is_measured else 3)
        weight = size / (noise * dark) ** 2 * (today.lost / today.expected - size / 2)
        self.odds = max(self.odds + float(np.clip(-weight if self.kind else weight, -PROOF, most)), 0)
        self.days.append(today)
        if self.kind and self.odds >= PROOF:
            book.close(self.kind)
            self.kind, self.odds, self.days = None, 0.0, []
        elif self.odds >= PROOF or (self.kind and not self.odds):
            self.kind = self.kind or kind
            lost, case = sum(day.lost for day in self.days), book.get(self.kind)
            text = case.message if case else message.format(percent=100 * self.share)
            book.note(self.kind, self.days[0].start, today.end, text, lost)
            self.odds, self.days = 0.0, []
        elif not self.odds:
            self.days = []

    @property
    def share(self) -> float:
        return sum(day.lost for day in self.days) / sum(day.expected for day in self.days)


def against_the_model(day: Day, expected: float, energy: float, noise: float, drop: Drop, book: Casebook) -> None:
    """Of a day's energies [Wh], outside any outage."""
    today = Evidence(*_daylight(day), expected, expected - energy, day.has_sensor)
    strings, share = sum(array.strings for array in day.arrays), today.lost / expected
    kind, message = "underperformance", "It makes {percent:.0f} % less than it used to in the same light. "
    message += "Check for a dead string, new shade or dirt, and that the irradiance sensor reads true."
    if (
        1 < strings <= MOST_STRINGS
        and 0 < (lost := round(share * strings)) < strings
        and abs(share - lost / strings) < min(2 * noise, 0.25 / strings)
    ):
        kind = "lost_string"
        message = f"It makes {{percent:.0f}} % less than it used to: the share of {lost} of its {strings} strings. "
        message += "Check each string's fuse, connectors and current."
    drop.weigh(today, noise, darkness(expected / day.peak_power), kind, message, book)


class Neighbours(BaseModel):
    """Errors of the weather data cancel between the arrays of a site, and without weather this is the only test."""

    ratios: list[float] = []
    """The last ordinary days' own index over the others' median."""
    drop: Drop = Drop()

    def judge(self, day: Day, own: float, others: Sequence[float], book: Casebook) -> None:
        """An index is a whole day's energy over its nominal model's, or over its peak power where there is none."""
        ratio = own / float(np.median(others))
        if len(self.ratios) >= 7:
            usual = float(np.median(self.ratios))
            noise = max(1.48 * float(np.median(np.abs(np.array(self.ratios) / usual - 1))), LEAST_NOISE)
            energy = float(day.energy.sum())
            today = Evidence(*_daylight(day), energy * usual / ratio, energy * (usual / ratio - 1))
            message = "It has fallen {percent:.0f} % behind the site's other arrays. Check its strings and inverter."
            noise = noise if len(self.ratios) >= 14 else max(noise, FIRST_NOISE / 2)
            self.drop.weigh(today, noise, darkness(energy / day.peak_power), "unlike_neighbours", message, book)
        if not (self.drop.kind or self.drop.days):
            self.ratios = [*self.ratios, ratio][-REMEMBERED_DAYS // 2 :]


class Inputs(BaseModel):
    """An inverter that reports each DC input shows a dead one at once."""

    shares: list[float] = []
    """Of each input, on the last sound day."""
    is_dead: bool = False

    def judge(self, day: Day, book: Casebook) -> None:
        values = np.maximum(np.nan_to_num(day.dc_inputs), 0)
        if not values.any() or day.energy.sum() < 0.5 * day.peak_power:
            return
        shares = values / values.sum()
        usual = np.array(self.shares or shares.tolist())
        dead = (usual > 0.02) & (shares < 0.1 * usual) & ~np.isnan(day.dc_inputs)
        if dead.any():
            numbers, share = ", ".join(map(str, np.flatnonzero(dead) + 1)), usual[dead].sum()
            message = f"DC input {numbers} of its inverter gives no current. Check that string's fuse and connectors."
            book.note("lost_string", *_daylight(day), message, day.energy.sum() * share / max(1 - share, 0.02))
        else:
            self.shares = shares.tolist()
            if self.is_dead:
                book.close("lost_string")
        self.is_dead = bool(dead.any())


def _daylight(day: Day) -> tuple[float, float]:
    times = day.time[(day.zenith < 90) | (day.energy > 0)]
    return float(times[0]), float(times[-1])
