"""Follow Open-Meteo with no gap and no flood, across outages, rate limits and restarts."""

import threading
from collections.abc import Iterator
from datetime import datetime, timedelta

from pydantic import SecretStr

from pvbus.bus.board import StatusBoard
from pvbus.clock import Clock
from pvbus.messages import Forecast, Message, Weather
from pvbus.messages.frames import to_messages
from pvbus.models.quality import with_flags
from pvbus.site import Site, WeatherSource
from pvbus.site.days import ONE_DAY, day_start
from pvbus.state import State
from pvbus_services.weather_ingester.open_meteo import HOUR, OpenMeteo, OpenMeteoError
from pvbus_services.weather_ingester.sent import SentRows

FORECAST = timedelta(days=3)
REVISED = {"recent": timedelta(days=1), "archive": timedelta(days=10)}
"""So much of the past is asked for again, since later model runs change it."""
FIRST_RETRY = timedelta(minutes=1)
LAST_RETRY = timedelta(minutes=30)


class FollowedService:
    """Hours that have ended become `weather`, from the day of the first start on. The others become `forecast`."""

    def __init__(
        self, site: Site, source: WeatherSource, key: SecretStr | None, clock: Clock, state: State, board: StatusBoard
    ) -> None:
        self._site = site
        self._source = source
        self._clock = clock
        self._state = state
        self._board = board
        self._service = OpenMeteo(site.site, source, key)
        self._sent = SentRows(state, source.id)
        self._record_key = f"record/{source.id}"
        # A wait that was for another server or place is none of ours.
        self._wait_key = f"wait/{source.id}/{self._service.url}/{self._service.location}"

    def batches(self, stop: threading.Event) -> Iterator[list[Message]]:
        due, retry = self._resume(), FIRST_RETRY
        while self._clock.wait_until(due, stop):
            now = self._clock.now()
            self._note_wait(now + FIRST_RETRY, "The last request was cut short.")  # even a crash loop sends no flood
            try:
                yield from self._poll(now)
            except OpenMeteoError as error:
                due, retry = max(now + retry, error.retry_at or now), min(2 * retry, LAST_RETRY)
                self._note_wait(error.retry_at or now + FIRST_RETRY, str(error))
                self._board.offline(self._source.id, str(error))
            else:
                due, retry = now + timedelta(seconds=self._source.poll_period), FIRST_RETRY
                self._note_wait(due, "")
                self._board.online(self._source.id)

    def _resume(self) -> datetime:
        """When the first request may go."""
        now = self._clock.now()
        if not (wait := self._state.get(self._wait_key)):
            return now
        until, problem = datetime.fromisoformat(wait[0]), wait[1]
        (self._board.offline if problem else self._board.online)(self._source.id, problem)
        return until if until < now + ONE_DAY + HOUR else now  # or else the clock has been set back

    def _note_wait(self, until: datetime, problem: str) -> None:
        self._state.update({self._wait_key: (until.isoformat(), problem)})

    def _poll(self, now: datetime) -> Iterator[list[Message]]:
        site, source, service = self._site, self._source, self._service
        first, reached = self._record(now)
        start = max(first, min(reached, now - REVISED[str(source.open_meteo)]))
        for since, until in service.spans(start, now + FORECAST, now):
            hours = service.fetch(since, until, now)
            has_ended = hours.index <= now - HOUR
            past = self._sent.unsent(with_flags(site, source.id, hours[has_ended]))
            issued = {"issued": now}
            yield [
                *to_messages(Weather, site.id, source.id, past),
                *(
                    Forecast.from_fields(site.id, source.id, time.to_pydatetime(), hour.dropna().to_dict() | issued)
                    for time, hour in hours[~has_ended].iterrows()
                ),
            ]
            self._sent.advance(len(past))
            if has_ended.any():
                self._note_record(first, max(reached, hours.index[has_ended][-1] + HOUR))
            if hours.empty and not service.is_archive:
                raise OpenMeteoError(f"Open-Meteo at {service.url} has no radiation for this place and time.")

    def _record(self, now: datetime) -> tuple[datetime, datetime]:
        """The start of the source's record, and how far it has been published."""
        if (record := self._state.get(self._record_key)) and (first := datetime.fromisoformat(record[0])) <= now:
            return first, datetime.fromisoformat(record[1])
        zone = self._site.site.zone
        first = day_start(now.astimezone(zone).date(), zone)
        self._note_record(first, first)
        return first, first

    def _note_record(self, first: datetime, reached: datetime) -> None:
        self._state.update({self._record_key: (first.isoformat(), reached.isoformat())})
