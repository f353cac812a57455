"""`pvbus export`: the store's messages as a table."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pvbus.errors import InputError, suggest
from pvbus_cli.options import FirstDay, Json, LastDay, SiteFile
from pvbus_cli.terminal import progress, say

if TYPE_CHECKING:
    from pvbus.messages import Message


def export(
    site_file: SiteFile,
    out: Annotated[Path, Argument(metavar="FILE", help="The table to write: FILE.csv or FILE.parquet.")],
    kind: Annotated[
        str | None,
        Option("--kind", metavar="KIND", help="One kind of message, such as ledger; by default readings and weather."),
    ] = None,
    source: Annotated[list[str] | None, Option(metavar="ID", help="Only this source; repeatable.")] = None,
    first: FirstDay = None,
    last: LastDay = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it is there.")] = False,
    json: Json = False,
) -> None:
    """Write what the store holds as CSV or Parquet. Readings and weather can be imported again."""
    from pvbus.formats import limits
    from pvbus.formats.export import SUFFIXES, write_messages
    from pvbus.settings import load_settings
    from pvbus.site import load_site
    from pvbus.site.days import span_of
    from pvbus.store import open_store
    from pvbus.store.paging import read_pages
    from pvbus_cli.stack import SERVICES

    site, settings, kinds = load_site(site_file), load_settings(site_file), _kinds(kind)
    span = span_of(first and first.date(), last and last.date(), site.site.zone)
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: the name must end in {' or '.join(SUFFIXES)}, which chooses the format.")
    if out.exists() and not force:
        raise InputError(f"{out} is there already. Give another name, or --force to replace it.")
    listed = [entry.id for entries in (site.meters, site.weather, site.arrays) for entry in entries]

    with closing(open_store(settings, create=False)) as store:
        series = [(model, name) for model in kinds for name in dict.fromkeys(source or (*listed, *SERVICES))]
        counts = {(model, name): count for model, name in series if (count := store.count(model, site.id, name, *span))}
        nothing = f"The store has no {kind or 'reading or weather'} messages of"
        period = " in that period" if first or last else ""
        for name in set(source or ()) - {name for _, name in counts}:
            raise InputError(f"{nothing} {name}{period}. {'' if name in listed else suggest(name, listed)}".strip())
        if not (total := sum(counts.values())):
            raise InputError(f"{nothing} site {site.id}{period}.")
        if total > limits.ROWS:
            raise InputError(
                f"That would be {total:,} rows, and the limit is {limits.ROWS:,}. "
                "Export it in parts, with --from and --to or with --source."
            )

        def pages() -> Iterator[Sequence["Message"]]:
            done = 0
            with progress("Exporting") as show:
                for model, name in counts:
                    for page in read_pages(store, model, site.id, name, *span):
                        yield page
                        show(min((done := done + len(page)) / total, 1))

        rows, columns = write_messages(out, kinds, pages())
    if rows * columns > limits.CELLS or out.stat().st_size > limits.FILE_BYTES:
        say(f"Warning: {out} is larger than `pvbus import` reads at once. For a backup, export a year at a time.")
    print(dumps({"file": str(out), "rows": rows}) if json else f"Wrote {rows:,} rows to {out}.")


def _kinds(name: str | None) -> list[type["Message"]]:
    from pvbus.messages import KINDS, Reading, Stored, Weather
    from pvbus.messages.plant import PowerStep

    kept = {kind: model for kind, model in KINDS.items() if model is not Stored} | {PowerStep.KIND: PowerStep}
    if name and name not in kept:
        raise InputError(f"--kind is {name}, which the store does not keep. {suggest(name, kept)}")
    return [kept[name]] if name else [Reading, Weather]
