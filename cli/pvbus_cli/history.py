"""Users' files, sorted into the site's meters and weather sources."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from pvbus.errors import InputError, suggest
from pvbus.formats.options import TableOptions
from pvbus.formats.tables import read_table
from pvbus.messages import Measurement, Reading, Weather
from pvbus.messages.frames import merge, rows_of
from pvbus.site import Site
from pvbus_cli.options import FileOptions
from pvbus_cli.terminal import say


@dataclass(frozen=True)
class History:
    """A frame for each source."""

    readings: dict[str, pd.DataFrame]
    weather: dict[str, pd.DataFrame]


def read_history(site: Site, paths: Sequence[Path], about: FileOptions) -> History:
    """Read every file, and say on standard error what was understood."""
    meters, stations = [meter.id for meter in site.meters], [source.id for source in site.weather]
    readings, weather = defaultdict(list), defaultdict(list)
    for path in paths:
        declared = next((s for s in site.weather if s.file and s.file.resolve() == path.resolve()), None)
        table = read_table(path, site.site.zone, table_options(about, declared))
        say("\n  ".join([f"{path}:", *table.notes]))
        for source, rows in _by_source(path, table.frame, Reading, meters, about.meter):
            readings[source].append(rows)
        station = about.weather or (declared.id if declared else None)
        for source, rows in _by_source(path, table.frame, Weather, stations, station):
            weather[source].append(rows)
    if not readings and not weather:
        raise InputError("The files hold no measurements. Name their columns with --column ac_power=HEADER.")
    return History(
        {source: _merged(source, frames) for source, frames in readings.items()},
        {source: _merged(source, frames) for source, frames in weather.items()},
    )


def table_options(about: FileOptions, declared: TableOptions | None) -> TableOptions:
    """The command line's options, over those that the site file has for this very file."""
    given: dict[str, Any] = asdict(about)
    given |= {"columns": _pairs("--column", about.column), "units": _pairs("--unit", about.unit)}
    chosen = {name: given[name] or getattr(declared, name, None) for name in TableOptions.model_fields}
    try:
        return TableOptions.model_validate({name: value for name, value in chosen.items() if value})
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        hint = TableOptions.model_fields[name].description
        raise InputError(f"--{name.replace('_', '-')} is {chosen[name]}. {hint}") from None


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option} is {text}. Put the quantity and = before it, as in ac_power={text}.")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts or ())}


def _by_source(
    path: Path, frame: pd.DataFrame, kind: type[Measurement], ids: list[str], chosen: str | None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Rows go to the source that is chosen, else named in their `source` column, else the file's, else the only one."""
    option, noun = ("--meter", "meter") if kind is Reading else ("--weather", "weather source")
    parts = list(frame.groupby("source")) if "source" in frame else [(None, frame)]
    found = [(named, rows) for named, part in parts if not (rows := rows_of(kind, part)).empty]
    for named, rows in found:
        if chosen and len(found) > 1 and named != chosen:
            continue
        source = chosen or named or (ids[0] if len(ids) == 1 else path.stem if path.stem in ids else None)
        if source is None:
            raise InputError(f"{path}: which {noun} is this? Give {option} with one of: {', '.join(ids)}.")
        if source not in ids:
            advice = suggest(source, ids) + ("" if chosen else f" {option} ID puts the rows under another.")
            raise InputError(f"{path}: the site file has no {noun} called {source}. {advice}")
        say(f"  {len(rows):,} rows belong to the {noun} {source}.")
        yield source, rows


def _merged(source: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    merged = merge(frames)
    for frame in frames[:-1]:
        overwritten = frame.notna() & (merged.loc[frame.index, frame.columns] != frame)
        if count := overwritten.any(axis="columns").sum():
            say(
                f"Warning: files disagree about {source} at {count:,} times, and the later file wins. If they are "
                "of different devices, list each in the site file, and name each file for its device's id."
            )
    return merged
