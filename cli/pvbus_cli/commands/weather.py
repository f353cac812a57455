"""`pvbus weather`: fetch past weather, and calibrate a Gallo station."""

from datetime import datetime
from json import dumps
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from pvbus.errors import InputError, PvbusError
from pvbus_cli.options import FileOptions, Json, LastDay, SiteFile, with_file_options
from pvbus_cli.terminal import say

app = Typer(no_args_is_help=True, help="Fetch past weather, and calibrate a Gallo station.")


@app.command()
def backfill(
    site_file: SiteFile,
    first: Annotated[datetime, Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="The first day.")],
    last: LastDay = None,
    json: Json = False,
) -> None:
    """Fetch past days from the site's Open-Meteo sources into the store."""
    from pvbus.settings import load_settings
    from pvbus.site import load_site
    from pvbus.site.days import span_of

    site, settings = load_site(site_file), load_settings(site_file)
    start, end = span_of(first.date(), last and last.date(), site.site.zone)
    if not (sources := [source for source in site.weather if source.open_meteo]):
        raise InputError(
            f"{site_file} has no Open-Meteo source. Add {{id: archive, open_meteo: archive}} to `weather`."
        )

    from pvbus_cli.history import History
    from pvbus_cli.importer import send_history
    from pvbus_cli.web_weather import fetch_past

    weather, problems = fetch_past(site, sources, settings, start, end)
    if weather:
        send_history(site, settings, History({}, weather))
    count = sum(map(len, weather.values()))
    if problems:
        raise PvbusError(f"{' '.join(problems)} Stored {count:,} hours; run the command again for the rest.")
    if not count:
        raise InputError("Open-Meteo has no weather for those days. Check --from and --to.")
    print(dumps({"weather": count}) if json else f"Stored {count:,} hours of weather.")


@app.command()
@with_file_options
def calibrate(
    site_file: SiteFile,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Millivolts of cells that lay side by side.")],
    about: FileOptions,
    json: Json = False,
) -> None:
    """Find the signal at 1000 W/m2 of a Gallo station's plain cells, from its reference cell."""
    from pvbus.site import load_site

    site = load_site(site_file)
    stations = [source for source in site.weather if source.gallo and about.weather in (None, source.id)]
    if len(stations) != 1 or not (gallo := stations[0].gallo):
        raise InputError("Which Gallo station is this? Give --weather with the id of a source that has `gallo`.")

    from pvbus.messages.frames import merge
    from pvbus.models.gallo import calibrate as calibrate_cell
    from pvbus.models.series import column
    from pvbus_cli.history import read_file

    samples = merge([read_file(site, path, about, stations[0]) for path in files])
    if "ch2" not in samples or not (channels := samples.columns.intersection(["ch3", "ch4"]).tolist()):
        raise InputError("The files need the reference cell, ch2, and ch3 or ch4. Name them: --column ch2=HEADER.")
    results, problems = {}, []
    for channel in channels:
        try:
            results[channel] = calibrate_cell(column(samples, channel), column(samples, "ch2"), gallo.ch2)
        except InputError as error:
            problems.append(f"Cannot calibrate {channel}: {error}")
    if not results:
        raise InputError("\n".join(problems))
    for problem in problems:
        say(problem)
    if json:
        print(dumps({channel: result._asdict() for channel, result in results.items()}))
        return
    for channel, (signal, scatter, count) in results.items():
        print(f"{channel}: {signal} mV at 1000 W/m2, from {count:,} samples that scatter by {scatter} %")
    keys = gallo.model_dump(exclude_unset=True) | {channel: result.signal_mv for channel, result in results.items()}
    print(f"In the site file, write\n  gallo: {{{', '.join(f'{key}: {value}' for key, value in keys.items())}}}")
