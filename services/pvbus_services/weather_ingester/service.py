"""The weather ingester: one feed for each source."""

from pvbus.bus import Feed, Service
from pvbus.clock import Clock
from pvbus.site import Site
from pvbus.state import State
from pvbus_services.weather_ingester.files import FollowedFile


class WeatherIngester(Service):
    name = "weather-ingester"

    def __init__(self, site: Site, clock: Clock, state: State) -> None:
        super().__init__(site.id)
        self._files = {
            source.id: FollowedFile(site, source, source.file, clock, state) for source in site.weather if source.file
        }

    def feeds(self) -> list[Feed]:
        return [Feed(f"Weather source {name}", file.batches, can_wait=True) for name, file in self._files.items()]
