"""Read a table of operating points, which needs no times: a module's power matrix, or an inverter's curve."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pvbus.errors import InputError, suggest
from pvbus.formats.columns import find_header, listing
from pvbus.formats.detection import open_sheet
from pvbus.formats.headers import read_header
from pvbus.formats.numerals import read_numbers, without_sentinels
from pvbus.formats.options import TableOptions
from pvbus.formats.sheet import Sheet, TableError, TooFewRowsError
from pvbus.formats.tables import Table
from pvbus.formats.units import Unit, find_unit, units_of

_LABORATORY_NAMES = {
    "poa_global": "effectiveirradiance irradiance irraggiamento einstrahlung irr gpoa geff g e",
    "temp_module": "tempcell celltemp celltemperature tcell tbom tm temperature temperatura temperatur temp tc t",
    "p_mp": "pmpp pmax pm maxpower maximumpower power potenza leistung p",
    "v_mp": "vmpp umpp ump vm",
    "i_mp": "impp im",
    "v_oc": "uoc",
}
"""In a table of points these can mean only one thing. The earlier name wins."""
_MEASURED_LIKE = {
    "p_mp": "dc_power",
    "v_mp": "dc_voltage",
    "v_oc": "dc_voltage",
    "i_mp": "dc_current",
    "i_sc": "dc_current",
}
_SUMS = ("energy", "irradiation")


def read_points(path: Path, needed: Sequence[str], optional: Sequence[str], options: TableOptions) -> Table:
    """The columns of these quantities, in our units, by line of the file. Raises `InputError`."""
    try:
        for name in (*options.columns, *options.units):
            if name not in (known := [*needed, *optional]):
                raise TableError(f"an option names {name!r}, which is not read here. {suggest(name, known)}")
        return _understand(open_sheet(path, options, growing=False), needed, optional, options)
    except TableError as error:
        cause = str(error)
        if isinstance(error, TooFewRowsError) or cause.startswith("there is no header"):  # these advise a time column
            cause = f"there is no header with rows of numbers below it. The first row should be {','.join(needed)}."
        raise InputError(f"{path}{f':{error.line}' if error.line else ''}: {cause}") from error


def _understand(sheet: Sheet, needed: Sequence[str], optional: Sequence[str], options: TableOptions) -> Table:
    notes, values = [f"The format is {sheet.format}.", *sheet.remarks], {}
    headers = _headers(sheet, [*needed, *optional], options)
    is_product = "p_mp" not in headers and {"v_mp", "i_mp"} <= headers.keys()
    for quantity in needed:
        if quantity not in headers and not (quantity == "p_mp" and is_product):
            raise TableError(
                f"no column is known as {quantity} among {listing(sheet.cells)}. "
                f"Name it with --column {quantity}=HEADER."
            )
    for quantity, header in headers.items():
        if quantity in ("v_mp", "i_mp") and not is_product:
            continue
        unit = _unit(sheet, header, quantity, options)
        numbers = without_sentinels(read_numbers(sheet, header, options.decimal, notes), header, notes)
        values[quantity] = numbers * unit.scale + unit.offset
        notes.append(f"Column {header!r} is {quantity}, in {unit.name}.")
    if is_product:
        values["p_mp"] = values.pop("v_mp") * values.pop("i_mp")
        notes.append("The power is v_mp times i_mp.")
    return Table(pd.DataFrame(values).dropna(how="all"), list(dict.fromkeys(notes)))


def _headers(sheet: Sheet, quantities: Sequence[str], options: TableOptions) -> dict[str, str]:
    chosen = {quantity: find_header(sheet, header) for quantity, header in options.columns.items()}
    for quantity in quantities:
        if quantity in chosen:
            continue
        ranks = {header: _rank(sheet, header, quantity) for header in sheet.cells if header not in chosen.values()}
        if not (ranked := {header: rank for header, rank in ranks.items() if rank is not None}):
            continue
        best = [header for header, rank in ranked.items() if rank == min(ranked.values())]
        if len(best) > 1:
            raise TableError(f"{quantity} could be any of {listing(best)}. Choose with --column {quantity}=HEADER.")
        chosen[quantity] = best[0]
    return chosen


def _rank(sheet: Sheet, header: str, quantity: str) -> int | None:
    """0 for our own name, 1 for words that say the same, more for a laboratory's shorthand, and None for no match."""
    name = _name_and_unit(sheet, header)[0]
    if name == quantity.replace("_", ""):
        return 0
    meant = read_header(header, sheet.units.get(header, "")).quantity
    shorthand = _LABORATORY_NAMES.get(quantity, "").split()
    if meant == quantity:
        return 1
    if name in shorthand:
        return 2 + shorthand.index(name)
    return 2 + len(shorthand) if (quantity, meant) == ("p_mp", "dc_power") else None


def _name_and_unit(sheet: Sheet, header: str) -> tuple[str, str]:
    """The letters and digits of the name, and the unit as written: of `Pmax (W)`, `G_W/m2` or `v_oc`."""
    unit = "" if re.fullmatch(r"(?i)[vu][\s_]oc", header) else read_header(header, sheet.units.get(header, "")).unit
    name = re.sub(r"[\[(].*[\])]| #\d+$", "", header).strip()
    name = name.removesuffix(unit) or name if name == header else name
    return re.sub(r"[\W_]+", "", name.casefold()), unit


def _unit(sheet: Sheet, header: str, quantity: str, options: TableOptions) -> Unit:
    possible = [unit for unit in units_of(_MEASURED_LIKE.get(quantity, quantity)) if unit.kind not in _SUMS]
    written = options.units.get(quantity) or _name_and_unit(sheet, header)[1]
    unit = find_unit(written) if written else possible[0]
    if unit is None or unit not in possible:
        raise TableError(
            f"column {header!r} has the unit {written!r}, which is not one for {quantity}. "
            f"Give it with --unit {quantity}=UNIT, one of {', '.join(unit.name for unit in possible)}."
        )
    return unit
