"""Checks of the meters and weather sources."""

from pvbus.errors import PvbusError
from pvbus.messages import Weather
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


def check_weather(site: Site, source: WeatherSource) -> str:
    if not source.file:
        return PASSIVE
    from pvbus.formats.tables import read_table
    from pvbus.messages.frames import rows_of

    rows = rows_of(Weather, read_table(source.file, site.site.zone, source, growing=True).frame)
    if rows.empty:
        raise PvbusError(f"{source.file} has no weather in it. Name its columns under `columns` in the site file.")
    return f"{source.file} has {len(rows):,} rows, up to {rows.index[-1]:%Y-%m-%d %H:%M} UTC."
