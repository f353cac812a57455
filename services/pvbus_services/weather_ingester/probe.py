"""Try a weather source once, for `pvbus doctor`."""

from contextlib import closing
from datetime import datetime, timedelta

from pydantic import SecretStr

from pvbus.errors import PvbusError
from pvbus.site import Site, WeatherSource
from pvbus_services.weather_ingester.files import read_samples
from pvbus_services.weather_ingester.open_meteo import OpenMeteo
from pvbus_services.weather_ingester.stations import open_line, read_station


def probe(site: Site, source: WeatherSource, open_meteo_key: SecretStr | None, now: datetime) -> str:
    """What the source gives, in a sentence. Raises `PvbusError`."""
    if source.connect:
        with closing(open_line(source.connect, [source])) as line:
            values = read_station(line, source)
        return f"{source.connect} reads {', '.join(f'{name} {value:g}' for name, value in values.items())}."
    if source.open_meteo:
        service = OpenMeteo(site.site, source, open_meteo_key)
        place, rows = service.url, service.fetch(*service.spans(now - timedelta(days=10), now, now)[0], now)
    else:
        assert source.file
        newest = max(source.files(), default=source.file)
        place, rows = str(newest), read_samples(site, source, newest, is_growing=True)
    if rows.empty:
        raise PvbusError(f"{place} has no weather yet.")
    return f"{place} has {len(rows):,} rows, up to {rows.index[-1]:%Y-%m-%d %H:%M} UTC."
