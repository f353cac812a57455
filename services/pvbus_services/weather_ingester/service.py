"""The weather ingester: one feed for each set of files, web service and Modbus line."""

from collections import defaultdict
from functools import partial

from pydantic import SecretStr

from pvbus.bus import Feed, Service
from pvbus.bus.board import StatusBoard
from pvbus.clock import Clock
from pvbus.devices import Address
from pvbus.messages import Status
from pvbus.site import Site, WeatherSource
from pvbus.state import State
from pvbus_services.weather_ingester.files import FollowedFiles
from pvbus_services.weather_ingester.stations import poll_line
from pvbus_services.weather_ingester.web import FollowedService


class WeatherIngester(Service):
    name = "weather-ingester"

    def __init__(self, site: Site, clock: Clock, state: State, open_meteo_key: SecretStr | None = None) -> None:
        super().__init__(site.id)
        self._board = board = StatusBoard(site.id, clock, self.log)
        self._feeds: list[Feed] = []
        lines: dict[Address, list[WeatherSource]] = defaultdict(list)
        for source in site.weather:
            name = f"Weather source {source.id}"
            if source.file:
                self._feeds.append(Feed(name, FollowedFiles(site, source, clock, state, board).batches, can_wait=True))
            elif source.open_meteo:
                service = FollowedService(site, source, open_meteo_key, clock, state, board)
                self._feeds.append(Feed(name, service.batches, can_wait=True))
            elif source.connect:
                lines[source.connect].append(source)
        for address, sources in lines.items():
            poll = partial(poll_line, site, address, sources, clock, board)
            self._feeds.append(Feed(f"Polling {address}", poll, can_wait=not clock.is_live))

    def feeds(self) -> list[Feed]:
        return self._feeds

    def flush(self) -> list[Status]:
        return self._board.take()

    def connected(self) -> None:
        self._board.repeat()
