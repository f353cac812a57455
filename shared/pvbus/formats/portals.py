"""The exports of inverter makers and grid operators that are more than a header and rows."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pvbus.formats.dates import read_date
from pvbus.formats.layout import first_data_row, sheet_from
from pvbus.formats.numerals import read_numbers
from pvbus.formats.options import DateOrder, DecimalMark, TableOptions
from pvbus.formats.sheet import Grid, Sheet, TableError

_SMA_CHANNELS = {
    "energy_export": "Metering.TotWhOut",
    "ac_power": "GridMs.TotW",
    "dc_power": "DcMs.Watt",
    "frequency": "GridMs.Hz",
    "reactive_power": "GridMs.TotVAr",
    "apparent_power": "GridMs.TotVA",
    **{
        f"ac_{quantity}_l{number}": f"GridMs.{channel}.phs{phase}"
        for quantity, channel in (("power", "W"), ("voltage", "PhV"), ("current", "A"))
        for number, phase in enumerate("ABC", start=1)
    },
}
_SMA_ORDERS: dict[str, DateOrder] = {"d": "dmy", "t": "dmy", "g": "dmy", "m": "mdy", "y": "ymd"}
_SOLAREDGE_SECONDS = {"QUARTER_OF_AN_HOUR": 900, "HOUR": 3600, "DAY": 86400}
_SPAN = re.compile(r"(\d\d?[:.]\d\d) ?- ?\d\d?[:.]\d\d")


def sma(grid: Grid, options: TableOptions) -> Sheet | None:
    """SMA's WebUI and Sunny Explorer: rows of devices, channels, kinds and units above means that end at their time."""
    if not any(row[0].lower().startswith("version csv") for row in grid.head[:5]):
        return None
    start = first_data_row(grid)
    filled = [position for position in range(start) if any(grid.head[position])]
    if len(filled) < 4:
        return None
    names, kinds, units = filled[-3:]
    sheet = sheet_from(grid, names, units, start)
    cells, stated = sheet.cells, dict(sheet.units)
    declared = re.search(r"decimalpoint (comma|dot|point)", str(grid.head[:5]).lower())
    decimal: DecimalMark | None = None if not declared else "," if declared[1] == "comma" else "."
    channels = _SMA_CHANNELS
    if not any("." in header for header in cells):  # Sunny Explorer's names are in the user's language
        pairs = list(zip(grid.head[names], grid.head[kinds], grid.head[units], strict=True))
        channels = {
            "energy_export" if kind == "Counter" else "ac_power": name
            for name, kind, unit in reversed(pairs)
            if unit.strip("[]") in (("Wh", "kWh") if kind == "Counter" else ("W", "kW"))
        }
    columns = {}
    for quantity, channel in channels.items():
        headers = [
            header for header in cells if re.fullmatch(rf"{re.escape(channel)}( \(Avg\))?( #\d+)?", header, re.I)
        ]
        if len(headers) == 1:
            columns[quantity] = headers[0]
        elif headers and quantity in ("ac_power", "dc_power", "energy_export"):  # one for each input or inverter
            parts = pd.concat([read_numbers(sheet, name, options.decimal or decimal, []) for name in headers], axis=1)
            columns[quantity] = total = f"sum of {len(headers)} {channel}"
            needed = parts.notna().any().sum() if quantity == "energy_export" else 1
            cells = cells.assign(**{total: parts.sum(axis="columns", min_count=max(needed, 1))})
            stated[total] = stated[headers[0]]
    order = _SMA_ORDERS.get(grid.head[units][0][:1].lower())
    defaults = TableOptions(label="end", columns=columns, date_order=order, decimal=decimal)
    return replace(sheet, format=f"an SMA export in {grid.format}", cells=cells, units=stated, defaults=defaults)


def day_rows(grid: Grid, options: TableOptions) -> Sheet | None:
    """e-distribuzione: a row for each day, and a column of kWh for each span such as 00:00-00:15."""
    header = next((place for place, row in enumerate(grid.head) if sum(map(bool, map(_SPAN.match, row))) >= 23), None)
    if header is None:
        return None
    wide = sheet_from(grid, header, None, header + 1)
    starts = {name: span[1].replace(".", ":").zfill(5) for name in wide.cells if (span := _SPAN.match(name))}
    days = wide.cells[next((name for name in wide.cells if name not in starts), wide.cells.columns[0])]
    notes: list[str] = []
    unnamed = wide.cells.loc[:, list(starts)[-1] :].filter(regex=r"^column \d+$")
    values = pd.concat([read_numbers(wide, name, options.decimal, notes) for name in (*starts, *unnamed)], axis=1)
    rows = [
        (day, clock, value)
        for line, day, row in zip(days.index, days, values.to_numpy(), strict=True)
        for clock, value in zip(_clocks(list(starts.values()), day, row, line), row, strict=False)
        if day.strip() or not np.isnan(value)
    ]
    cells = pd.DataFrame(rows, columns=["date", "time", "energy"])
    cells = cells.astype({"date": "str", "time": "str", "energy": float})
    # The file does not say which way the energy flowed, but no plant produces at night.
    at_night = cells["energy"][cells["time"] < "03:00"].sum() > 0.005 * cells["energy"].sum()
    quantity, other = ("load_power", "ac_power") if at_night else ("ac_power", "load_power")
    named = next((name for name, header in options.columns.items() if header.lower() == "energy"), None)
    if not named:
        notes.append(
            f"There is {'energy' if at_night else 'no energy'} at night, so it is read as {quantity}; "
            f"--column {other}=energy overrules that."
        )
    defaults = TableOptions(label="start", date_order="dmy", columns={named or quantity: "energy"})
    return Sheet(
        f"an e-distribuzione export in {grid.format}", cells, {"energy": "kWh"}, defaults, remarks=tuple(notes)
    )


def _clocks(clocks: list[str], day: str, values: np.ndarray, line: int) -> list[str]:
    """The starts of a day's values. When Italy's clocks change, a row may be shorter or longer by the hour of 02:00."""
    count = np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1
    before = [clock for clock in clocks if clock < "02"]
    hour = [clock for clock in clocks if clock.startswith("02")]
    after = [clock for clock in clocks if clock >= "03"]
    if count == len(clocks) + len(hour):
        return before + hour + hour + after
    if count == len(clocks) - len(hour) and _is_spring_change(read_date(day, "dmy")):
        return before + after
    if count > len(clocks):
        raise TableError(f"this day has {count} values, and the header has {len(clocks)} times. Mend the row.", line)
    return clocks


def _is_spring_change(day: date | None) -> bool:
    return day is not None and day.month == 3 and day.day >= 25 and day.isoweekday() == 7


def solaredge(document: dict[str, Any]) -> Sheet | None:
    """SolarEdge's monitoring API: `energy`, `power`, `energyDetails` or `powerDetails`."""
    key = next((key for key in ("energy", "power", "energyDetails", "powerDetails") if key in document), None)
    if key is None:
        return None
    body = document[key]
    if (step := body["timeUnit"].strip().upper()) not in _SOLAREDGE_SECONDS:
        raise TableError(f"the time unit is {step!r}. Export the data by one of {', '.join(_SOLAREDGE_SECONDS)}.")
    meters = body.get("meters") or [{"type": "Production", "values": body["values"]}]
    parts = [
        pd.DataFrame({"date": row["date"], meter["type"]: row.get("value")} for row in meter["values"])
        for meter in meters
    ]
    # A date comes twice when the clocks go back, so its occurrence is part of the key.
    keyed = [part.set_index(["date", part.groupby("date").cumcount()]).astype(float) for part in parts]
    cells = (
        pd.concat(keyed, axis="columns", sort=False).reset_index("date").reset_index(drop=True).astype({"date": "str"})
    )
    quantities = {"ac_power": "Production", "load_power": "Consumption"}
    defaults = TableOptions(
        label="start",
        interval=_SOLAREDGE_SECONDS[step],
        columns={quantity: header for quantity, header in quantities.items() if header in cells},
    )
    return Sheet("a SolarEdge export in JSON", cells, dict.fromkeys(cells, str(body["unit"])), defaults)
