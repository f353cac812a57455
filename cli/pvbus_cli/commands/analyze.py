"""`pvbus analyze`: the daily analysis straight from files."""

from pvbus.errors import InputError
from pvbus_cli.options import FileOptions, Files, Json, ReportFile, SiteFile, with_file_options


@with_file_options
def analyze(
    site_file: SiteFile, files: Files, about: FileOptions, json: Json = False, report: ReportFile = None
) -> None:
    """Analyse files of power and weather, with no servers."""
    from pvbus.site import load_site

    site = load_site(site_file)

    from pvbus_cli.analysis import evaluated
    from pvbus_cli.history import read_history, warn_of_doubtful_weather
    from pvbus_cli.results import show_results

    history = read_history(site, files, about)
    if not any(meter in history.readings for meter in site.array_meters):
        raise InputError(
            "The files hold no production. Add a file with an ac_power column, or name it: --column ac_power=HEADER."
        )
    if any(source.open_meteo for source in site.weather):
        from pvbus.settings import load_settings
        from pvbus_cli.web_weather import with_web_weather

        history = with_web_weather(site, load_settings(site_file), history)
    warn_of_doubtful_weather(site, history)
    show_results(site, evaluated(site, history), json, report)
