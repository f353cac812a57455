"""Ledgers added up over a period: what `analyze`, `report` and `demo` print."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel, field_serializer

from pvbus.losses.ledger import performance_ratio
from pvbus.messages import CAUSES, Ledger
from pvbus.site import Array, Site


class ArraySummary(BaseModel):
    id: str
    energy_kwh: float
    reference_kwh: float
    expected_kwh: float | None
    performance_ratio: float | None
    final_yield: float
    reference_yield: float
    losses_kwh: dict[str, float]
    weather_kwh: dict[str, float]
    horizon: list[dict[str, float]] = []
    findings: list[dict[str, str]] = []
    days: list[Ledger]

    @field_serializer("days")
    def _without_envelope(self, days: list[Ledger]) -> list[dict[str, Any]]:
        return [day.model_dump(mode="json", exclude={"site", "source", "time", "interval"}) for day in days]


class Summary(BaseModel):
    site: str
    arrays: list[ArraySummary]


def summarize(site: Site, ledgers: Sequence[Ledger]) -> Summary:
    """The totals of each array of the site."""
    in_order = sorted(ledgers, key=lambda day: day.date)
    arrays = [_summarize(array, [day for day in in_order if day.source == array.id]) for array in site.arrays]
    return Summary(site=site.id, arrays=arrays)


def _summarize(array: Array, days: list[Ledger]) -> ArraySummary:
    energy, reference = _total(day.energy_kwh for day in days), _total(day.reference_kwh for day in days)
    expected = [day.expected_kwh for day in days if day.expected_kwh is not None]
    causes = [cause for cause in CAUSES if any(cause in day.losses_kwh for day in days)]
    sources = dict.fromkeys(source for day in days for source in day.weather_kwh)
    return ArraySummary(
        id=array.id,
        energy_kwh=energy,
        reference_kwh=reference,
        expected_kwh=_total(expected) if expected else None,
        performance_ratio=performance_ratio(
            _total(day.matched_energy_kwh for day in days), _total(day.matched_reference_kwh for day in days)
        ),
        final_yield=round(1000 * energy / array.peak_power, 4),
        reference_yield=round(1000 * reference / array.peak_power, 4),
        losses_kwh={cause: _total(day.losses_kwh.get(cause, 0) for day in days) for cause in causes},
        weather_kwh={source: _total(day.weather_kwh.get(source, 0) for day in days) for source in sources},
        days=days,
    )


def _total(kwh: Iterable[float]) -> float:
    return round(sum(kwh), 3)
