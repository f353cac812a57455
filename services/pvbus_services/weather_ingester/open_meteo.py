"""Open-Meteo's web service: one request, and its reply as hourly means. Its data are under CC BY 4.0."""

import json
from contextlib import suppress
from datetime import datetime, timedelta
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pandas as pd
from pydantic import SecretStr

from pvbus.clock import next_tick
from pvbus.errors import PvbusError
from pvbus.formats.units import find_unit, units_of
from pvbus.messages.base import EARLIEST
from pvbus.site import Place, WeatherSource

HOUR = timedelta(hours=1)
RECENT_PAST = timedelta(days=90)
"""How far back the forecast service answers."""
ARCHIVE_DELAY = timedelta(days=1)
"""The archive refuses later dates. Its last few days before that may be empty."""
LONGEST_REQUEST = timedelta(days=365)
TIMEOUT = 30  # s
MAX_REPLY_BYTES = 20_000_000

_HOSTS = {"recent": "api.open-meteo.com/v1/forecast", "archive": "archive-api.open-meteo.com/v1/archive"}
# Its `direct_radiation` is on the horizontal, so it is only the difference of these two and must not pass for `dni`.
_MEANS = {"ghi": "shortwave_radiation", "dhi": "diffuse_radiation"}
_INSTANTS = {"temp_air": "temperature_2m", "wind_speed": "wind_speed_10m"}
_LIMIT_PERIODS = {"Minutely": 60, "Hourly": 3600, "Daily": 86400}


class OpenMeteoError(PvbusError):
    """A request failed. The same one may work later."""

    def __init__(self, problem: str, retry_at: datetime | None = None) -> None:
        super().__init__(problem)
        self.retry_at = retry_at
        """When a rate limit ends."""


class OpenMeteo:
    def __init__(self, place: Place, source: WeatherSource, key: SecretStr | None) -> None:
        assert source.open_meteo
        self.is_archive = source.open_meteo == "archive"
        self._key = key.get_secret_value() if key else ""
        self.url = str(source.url or f"https://{'customer-' if key else ''}{_HOSTS[source.open_meteo]}")
        # A kilometre is as fine as its models, and does not point at a house.
        self.location = {"latitude": f"{place.latitude:.2f}", "longitude": f"{place.longitude:.2f}"}

    def spans(self, start: datetime, end: datetime, now: datetime) -> list[tuple[datetime, datetime]]:
        """What this service has of a period, cut into requests."""
        start = max(start, EARLIEST if self.is_archive else now - RECENT_PAST)
        end = min(end, now - ARCHIVE_DELAY) if self.is_archive else end
        starts = (start + n * LONGEST_REQUEST for n in range(-((start - end) // LONGEST_REQUEST)))
        return [(since, min(since + LONGEST_REQUEST, end)) for since in starts]

    def fetch(self, start: datetime, end: datetime, now: datetime) -> pd.DataFrame:
        """The hours that overlap a period in UTC, by their start. Raises `OpenMeteoError`."""
        query = self.location | {
            "hourly": ",".join((_MEANS | _INSTANTS).values()),
            "start_date": start.date().isoformat(),
            "end_date": (end + HOUR).date().isoformat(),  # an hour's radiation is filed under its end
            "timezone": "GMT",
            "wind_speed_unit": "ms",
        }
        reply = self._get(query | ({"apikey": self._key} if self._key else {}), now)
        try:
            hours = hourly_means(json.loads(reply))
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise OpenMeteoError(f"{self.url} does not answer like Open-Meteo ({error!r:.100}). Check `url`.") from None
        return hours[(hours.index > start - HOUR) & (hours.index < end)]

    def _get(self, query: dict[str, str], now: datetime) -> bytes:
        address = f"{self.url}{'&' if '?' in self.url else '?'}{urlencode(query, safe=',')}"
        try:
            with urlopen(Request(address, headers={"User-Agent": "pvbus"}), timeout=TIMEOUT) as reply:
                return bytes(reply.read(MAX_REPLY_BYTES))
        except HTTPError as refusal:
            with refusal:
                raise self._explain(refusal, now) from None
        except (OSError, HTTPException) as error:
            raise OpenMeteoError(f"Cannot reach Open-Meteo at {self.url}: {getattr(error, 'reason', error)}.") from None

    def _explain(self, refusal: HTTPError, now: datetime) -> OpenMeteoError:
        reason = str(refusal.reason)
        with suppress(ValueError, LookupError, TypeError, OSError, HTTPException):
            reason = str(json.loads(refusal.read(10_000))["reason"])
        reason = reason.replace(self._key, "***") if self._key else reason
        said = f"Open-Meteo at {self.url} answers {refusal.code}: {reason[:300].rstrip('.')}."
        if refusal.code != 429:
            return OpenMeteoError(said + (" Check `url` and PVBUS_OPEN_METEO_KEY." if refusal.code < 500 else ""))
        if (seconds := refusal.headers.get("Retry-After", "")).isdecimal():
            return OpenMeteoError(said, now + timedelta(seconds=min(float(seconds), 86400)))
        # Its counters start afresh within a minute of the full minute, hour or UTC day.
        period = next((period for word, period in _LIMIT_PERIODS.items() if word in reason), None)
        return OpenMeteoError(said, next_tick(now, period) + timedelta(minutes=1) if period else None)


def hourly_means(reply: dict[str, Any]) -> pd.DataFrame:
    """The hours of a reply that have radiation, by their start in UTC.

    Radiation is the mean of the hour before its time. Temperature and wind are instants, so an hour gets the mean of
    those at its two ends.
    """
    hourly = reply["hourly"]
    times = pd.to_datetime(hourly["time"], utc=True) - timedelta(seconds=reply.get("utc_offset_seconds", 0))
    ends = pd.DataFrame(index=times.as_unit("us").rename("time"))
    for quantity, name in (_MEANS | _INSTANTS).items():
        unit = find_unit(written := reply["hourly_units"][name])
        if unit is None and not any(hourly[name]):
            continue  # a model that lacks a variable gives nulls, in the unit "undefined"
        if unit is None or unit.kind != units_of(quantity)[0].kind:
            raise ValueError(f"{name} is in {written}")
        ends[quantity] = pd.Series(hourly[name], ends.index, float) * unit.scale + unit.offset
    hours = ends.where(ends.abs() < 1e6).shift(freq=-HOUR).reindex(ends.index).reindex(columns=[*_MEANS, *_INSTANTS])
    for quantity in ends.columns.intersection(list(_INSTANTS)):
        hours[quantity] = (hours[quantity] + ends[quantity]) / 2
    return hours.dropna(subset="ghi").round(2).assign(interval=HOUR.total_seconds()).sort_index()
