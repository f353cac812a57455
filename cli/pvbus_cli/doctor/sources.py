"""Checks of the meters and weather sources."""

from datetime import UTC, datetime

from pvbus.settings import Settings
from pvbus.site import Meter, Site, WeatherSource
from pvbus_services.meter_reader.polling import read_once

PASSIVE = "Its data come from `pvbus import` or from another publisher."


def check_meter(meter: Meter) -> str:
    if meter.simulate:
        return f"The simulator serves {meter.simulate} in its place."
    if not meter.connect:
        return f"It publishes on {meter.topic}." if meter.topic else PASSIVE
    power = read_once(meter)[1].get(meter.power)
    return f"{meter.connect} answers, with no power just now." if power is None else f"{meter.connect} reads {power} W."


def check_weather(site: Site, source: WeatherSource, settings: Settings) -> str:
    if not source.has_feed:
        return PASSIVE
    from pvbus_services.weather_ingester.probe import probe

    return probe(site, source, settings.open_meteo_key, datetime.now(UTC))
