"""Checks of the meters and weather sources."""

from contextlib import closing
from functools import partial

from pvbus.devices.modbus import Line
from pvbus.errors import PvbusError
from pvbus.messages import Weather
from pvbus.site import Meter, Site, WeatherSource

PASSIVE = "Its data come from `pvbus import` or from another publisher."


def check_meter(meter: Meter) -> str:
    if meter.simulate:
        return f"The simulator serves {meter.simulate} in its place."
    if not (meter.connect and meter.profile):
        return PASSIVE
    with closing(Line(meter.connect)) as line:
        values = meter.profile.read(partial(line.read, meter.unit))
    return f"{meter.connect} reads {values.get('ac_power')} W."


def check_weather(site: Site, source: WeatherSource) -> str:
    if not source.file:
        return PASSIVE
    from pvbus.formats.tables import read_table
    from pvbus.messages.frames import rows_of

    rows = rows_of(Weather, read_table(source.file, site.site.zone, source, growing=True).frame)
    if rows.empty:
        raise PvbusError(f"{source.file} has no weather in it. Name its columns under `columns` in the site file.")
    return f"{source.file} has {len(rows):,} rows, up to {rows.index[-1]:%Y-%m-%d %H:%M} UTC."
