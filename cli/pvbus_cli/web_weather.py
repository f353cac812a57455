"""Past weather from the site's Open-Meteo sources, for the commands that work on history."""

import time
from datetime import UTC, datetime

import pandas as pd

from pvbus.losses.days import end_of_record
from pvbus.messages.frames import merge
from pvbus.settings import Settings
from pvbus.site import Site, WeatherSource
from pvbus_cli.history import History
from pvbus_cli.terminal import say
from pvbus_services.weather_ingester.open_meteo import HOUR, OpenMeteo, OpenMeteoError

PATIENCE = 120.0
"""[s] The longest wait for a rate limit to end."""


def with_web_weather(site: Site, settings: Settings, history: History) -> History:
    """The history with the weather of its readings' time, unless the files hold Open-Meteo's, as an export does."""
    used = {source for meter in history.readings for source in site.weather_behind(meter)}
    sources = [source for source in site.weather if source.open_meteo and source.id in used]
    if not sources or any(source.id in history.weather for source in sources):
        return history
    start = min(frame.index[0] for frame in history.readings.values()).to_pydatetime(warn=False)
    weather, problems = fetch_past(site, sources, settings, start, end_of_record(history.readings.values()))
    for problem in problems:
        say(f"Warning: {problem} Its weather is missing from the result.")
    return History(history.readings, history.weather | weather)


def fetch_past(
    site: Site, sources: list[WeatherSource], settings: Settings, start: datetime, end: datetime
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each source's hours that have ended, and what went wrong. What came before a failure is kept."""
    weather, problems, now = {}, [], datetime.now(UTC)
    for source in sources:
        service, parts = OpenMeteo(site.site, source, settings.open_meteo_key), []
        try:
            for span in service.spans(start, min(end, now), now):
                parts.append(_ended_hours(service, *span))
        except OpenMeteoError as error:
            problems.append(str(error))
        if len(hours := merge(parts)):
            weather[source.id] = hours
            say(f"Weather source {source.id}: {len(hours):,} hours. Weather data by Open-Meteo.com, CC BY 4.0.")
        elif not service.is_archive and not any(other.open_meteo == "archive" for other in sources):
            say(f"Weather source {source.id} gave nothing. Past three months, add a source with `open_meteo: archive`.")
    return weather, problems


def _ended_hours(service: OpenMeteo, start: datetime, end: datetime) -> pd.DataFrame:
    now = datetime.now(UTC)
    try:
        hours = service.fetch(start, end, now)
    except OpenMeteoError as error:
        if not error.retry_at or (wait := (error.retry_at - now).total_seconds()) > PATIENCE:
            raise
        say(f"{error} Waiting {wait:.0f} s.")
        time.sleep(wait)
        hours = service.fetch(start, end, now)
    return hours[hours.index <= now - HOUR]
