"""`pvbus import`: history from files, over the bus."""

from json import dumps

from pvbus_cli.options import FileOptions, Files, Json, SiteFile, with_file_options


@with_file_options
def import_files(site_file: SiteFile, files: Files, about: FileOptions, json: Json = False) -> None:
    """Send files of history over the bus, and wait until the store has them."""
    from pvbus.settings import load_settings
    from pvbus.site import load_site

    site, settings = load_site(site_file), load_settings(site_file)

    from pvbus_cli.history import read_history, warn_of_doubtful_weather
    from pvbus_cli.importer import send_history
    from pvbus_cli.web_weather import with_web_weather

    history = with_web_weather(site, settings, read_history(site, files, about))
    warn_of_doubtful_weather(site, history)
    send_history(site, settings, history)
    readings, weather = (sum(map(len, frames.values())) for frames in (history.readings, history.weather))
    if json:
        print(dumps({"readings": readings, "weather": weather}))
    else:
        print(f"Stored {readings:,} readings and {weather:,} weather samples.")
