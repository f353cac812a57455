"""Choose the column of each quantity, and its unit."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from pvbus.errors import suggest
from pvbus.formats.headers import Header, Match, read_header
from pvbus.formats.options import TableOptions
from pvbus.formats.sheet import Sheet, TableError
from pvbus.formats.units import Unit, find_unit, units_of

_MOST_LISTED = 30


@dataclass(frozen=True)
class Column:
    """A column that is to be read."""

    header: str
    unit: Unit
    named: bool
    """Whether the user, the format or our own name for it says what it holds, and not only its words."""
    says_counter: bool


def check_names(options: TableOptions, numeric: Sequence[str]) -> None:
    """Refuse options that mention a quantity that does not exist."""
    for flag, names, choices in (
        ("--column", options.columns, [*numeric, "time", "date", "source"]),
        ("--unit", options.units, numeric),
    ):
        for name in names:
            if name not in choices:
                raise TableError(f"{flag} names {name!r}, which is not a quantity. {suggest(name, choices)}")


def find_header(sheet: Sheet, wanted: str) -> str:
    """The header that an option means, whatever its case and spacing."""
    headers: list[str] = list(sheet.cells)
    for header in (wanted,) if wanted in headers else headers:
        if header.casefold().split() == wanted.casefold().split():
            return header
    raise TableError(f"--column names {wanted!r}, and there is no such column. {suggest(wanted, headers)}")


def listing(headers: Iterable[str]) -> str:
    """Headers for a message, cut short if they are many."""
    names = [repr(header[:60]) for header in headers]
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def choose_columns(
    sheet: Sheet, options: TableOptions, numeric: Sequence[str], taken: Collection[str], notes: list[str]
) -> dict[str, Column]:
    """For each quantity, its column. Doubt about production stops the reading; other doubts leave a column out."""
    said = {header: read_header(header, sheet.units.get(header, "")) for header in sheet.cells if header not in taken}
    named = {name: find_header(sheet, header) for name, header in options.columns.items() if name in numeric}
    if clashes := set(named.values()) - set(said):
        raise TableError(f"column {listing(clashes)} holds the times or the source. Name another with --column.")
    chosen = {name: _column(name, header, said[header], options, named=True) for name, header in named.items()}
    doubts = []
    for quantity in numeric:
        rivals = {
            header: meaning
            for header, meaning in said.items()
            if meaning.quantity == quantity and header not in named.values()
        }
        if quantity in named or not rivals:
            continue
        try:
            chosen[quantity] = _best(quantity, rivals, options)
        except TableError as doubt:
            ours = any(meaning.match is Match.EXACT for meaning in rivals.values())
            if ours or quantity in options.units or (quantity == "ac_power" and not named):
                raise
            doubts.append(doubt)
    if not chosen.keys() - {"interval"}:
        raise next(iter(doubts), None) or TableError(
            f"no column is known as a quantity among {listing(said) or 'none but the time'}. "
            "Name one with --column QUANTITY=HEADER, such as --column ac_power=Pac."
        )
    for quantity in options.units.keys() - chosen.keys() - sheet.defaults.units.keys():
        notes.append(f"The unit given for {quantity} is not used: no column is known to hold it.")
    notes.extend(f"Left out: {doubt}" for doubt in doubts)
    return chosen


def _best(quantity: str, rivals: dict[str, Header], options: TableOptions) -> Column:
    def merit(header: str) -> tuple[Match, bool]:
        unit = find_unit(rivals[header].unit)
        return rivals[header].match, not unit or unit.kind == units_of(quantity)[0].kind

    best = [header for header in rivals if merit(header) == max(map(merit, rivals))]
    if len(best) > 1:
        raise TableError(f"{quantity} could be any of {listing(best)}. Choose with --column {quantity}=HEADER.")
    meaning = rivals[best[0]]
    return _column(quantity, best[0], meaning, options, named=meaning.match is Match.EXACT)


def _column(quantity: str, header: str, meaning: Header, options: TableOptions, *, named: bool) -> Column:
    possible = units_of(quantity)
    way_out = f"Give it with --unit {quantity}=UNIT, one of {', '.join(unit.name for unit in possible)}."
    unit = possible[0]
    if written := options.units.get(quantity) or meaning.unit:
        spelled = find_unit(written)
        if (found := next((unit for unit in possible if spelled and unit.name == spelled.name), None)) is None:
            raise TableError(f"column {header!r} has the unit {written!r}, which is not one for {quantity}. {way_out}")
        unit = found
    elif unit.kind in ("power", "energy") and meaning.match < Match.NUMBERED:
        # Only our own names imply a unit: W and kW are both common, and so is energy under the name of power.
        raise TableError(f"column {header!r} does not say its unit. {way_out}")
    return Column(header, unit, named, meaning.says_counter)
