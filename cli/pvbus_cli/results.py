"""Show a site's ledgers: as tables, as JSON, and as a page."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.markup import escape
from rich.table import Column, Table

from pvbus.errors import InputError
from pvbus.losses.ledger import CONTEXT
from pvbus.losses.power import mean_power
from pvbus.losses.summary import ArraySummary, Summary, summarize
from pvbus.messages import Ledger, Reading, Weather
from pvbus.messages.base import EARLIEST, LATEST
from pvbus.messages.frames import to_frame
from pvbus.site import Site
from pvbus.site.days import ONE_DAY, day_start
from pvbus.store import Store
from pvbus.store.records import read_frames
from pvbus_cli.history import History
from pvbus_cli.terminal import say

PLOTTED_DAYS = 120
"""The page plots power for the last so many days of the period."""

ReadHistory = Callable[[datetime, datetime], History]


def show_results(site: Site, ledgers: Sequence[Ledger], read: ReadHistory, as_json: bool, page: Path | None) -> None:
    summary = summarize(site, ledgers)
    for array in summary.arrays:
        for doubt in doubts(array):
            say(f"Warning: array {array.id}: {doubt}")
    if as_json:
        print(summary.model_dump_json(indent=2))
    else:
        _print_tables(summary)
    if page:
        _write_page(page, site, summary, ledgers, read)


def stored_ledgers(site: Site, store: Store, start: datetime = EARLIEST, end: datetime = LATEST) -> list[Ledger]:
    return [day for array in site.arrays for day in store.read(Ledger, site.id, array.id, start, end)]


def stored_history(site: Site, store: Store) -> ReadHistory:
    def read(start: datetime, end: datetime) -> History:
        return History(
            read_frames(store, Reading, site.id, site.array_meters, start, end),
            read_frames(store, Weather, site.id, (source.id for source in site.weather), start, end),
        )

    return read


def doubts(array: ArraySummary) -> Iterator[str]:
    """What makes a result suspect."""
    if not array.energy_kwh:
        yield "no production was measured. If its meter reads negative by day, set `invert: true` on the meter."
    elif array.expected_kwh is None:
        yield "there is no irradiance in means of 3 hours or less, so nothing tells what it should have made."
    elif array.performance_ratio is None:
        yield "the power and the weather cover no daylight in common."
    elif not 0.2 < array.performance_ratio < 1.2:
        yield (
            f"a performance ratio of {array.performance_ratio:g} is hardly real. Check that peak_power is in W, "
            "and the units and time zone of the data."
        )


def _print_tables(summary: Summary) -> None:
    console = Console(highlight=False)
    for array in summary.arrays:
        if not array.days:
            continue
        title = f"{summary.site} / {array.id}: {array.days[0].date} to {array.days[-1].date}, {len(array.days)} days"
        table = Table("", Column("kWh", justify="right"), Column("of reference", justify="right"))
        rows = [("Reference", array.reference_kwh), *((f"  - {cause}", kwh) for cause, kwh in array.losses_kwh.items())]
        for name, kwh in [*rows, ("Energy", array.energy_kwh)]:
            share = f"{100 * kwh / array.reference_kwh:.1f} %" if array.reference_kwh else ""
            table.add_row(name, f"{kwh:,.1f}", share, style=None if name.startswith(" ") else "bold")
        console.print(escape(title), style="bold")
        console.print(table)
        if array.performance_ratio is not None:
            console.print(f"Performance ratio: {array.performance_ratio:.3f}")
        if array.expected_kwh is not None:
            console.print(f"Expected energy: {array.expected_kwh:,.1f} kWh")
        console.print(f"Final yield: {array.final_yield:,.1f} kWh/kWp")
        if shares := [f"{source} {100 * kwh / array.reference_kwh:.0f} %" for source, kwh in array.weather_kwh.items()]:
            console.print(f"Irradiance from: {', '.join(shares)}")


def _write_page(path: Path, site: Site, summary: Summary, ledgers: Sequence[Ledger], read: ReadHistory) -> None:
    from pvbus_cli.report.page import render_page

    last = max(day.date for day in ledgers)
    first = max(min(day.date for day in ledgers), last - (PLOTTED_DAYS - 1) * ONE_DAY)
    start, end = day_start(first, site.site.zone), day_start(last + ONE_DAY, site.site.zone)
    history = read(start - CONTEXT, end + CONTEXT)
    power: dict[str, pd.DataFrame] = {}
    for meter in site.array_meters:
        power |= mean_power(site, meter, history.readings.get(meter, to_frame([])), history.weather, start, end)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(render_page(site, summary, power), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write the report to {path}: {error.strerror}.") from None
    say(f"Wrote the report to {path}")
