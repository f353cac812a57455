"""Which days need a new ledger, and computing it from the store."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from hashlib import blake2b
from importlib.metadata import version

from pvbus.losses.ledger import CONTEXT, daily_ledgers
from pvbus.losses.power import day_power
from pvbus.messages import Forecast, Measurement, Message, Reading, Stored, Weather
from pvbus.messages.base import EARLIEST
from pvbus.site import Site
from pvbus.site.days import ONE_DAY, day_start, days_between
from pvbus.state import State
from pvbus.store import Revision, Store
from pvbus.store.records import read_frames
from pvbus_services.model_evaluator.gaps import Gaps

SETTLE = 1.0
"""[s] The wait for the receipts of other sources, before a day is evaluated."""
REFRESH = 60.0
"""[s] While data only trickles in, the running day is evaluated this often."""
CATCH_UP = 600.0
"""[s] How often the store is asked what changed, in case a receipt went astray."""
DAYS_AT_ONCE = 8


class DailyResults:
    """Receipts say at once which days changed. The store's revision marks say the same after any absence."""

    def __init__(self, site: Site, store: Store, state: State) -> None:
        self._site = site
        self._store = store
        self._state = state
        self._gaps = Gaps(site, store)
        self._zone = site.site.zone
        self._sources: list[tuple[type[Measurement], str]] = [(Reading, meter) for meter in site.array_meters]
        self._sources += [(Weather, source.id) for source in site.weather]
        self._method = version("pvbus") + _physics_of(site)
        self._lock = threading.Lock()
        self._touched: set[date] = set()
        self._prompted_up_to: dict[tuple[str, str], datetime] = {}
        self._due = self._catch_up_due = 0.0
        self._finishing = False
        self._running_day: date | None = None

    def touch(self, receipt: Stored) -> None:
        key = (receipt.kind, receipt.source)
        if not any(key == (kind.KIND, source) for kind, source in self._sources):
            return
        before = self._prompted_up_to.get(key)
        trickles = before is not None and before < receipt.start and receipt.end < before + timedelta(seconds=REFRESH)
        if not trickles:
            self._prompted_up_to[key] = max(receipt.end, before or receipt.end)
        with self._lock:
            self._touched.update(days_between(receipt.start - CONTEXT, receipt.end + CONTEXT, self._zone))
            self._due = min(self._due, time.monotonic() + (REFRESH if trickles else SETTLE))

    def catch_up(self) -> None:
        self._catch_up_due = 0.0

    def finish(self) -> None:
        self._finishing = True

    def batches(self, stop: threading.Event) -> Iterator[list[Message]]:
        self.catch_up()
        while not stop.wait(0.1):
            is_last, now = self._finishing, time.monotonic()
            if is_last or now >= min(self._due, self._catch_up_due):
                yield from self._evaluate(everything=is_last or now >= self._catch_up_due)
            if is_last:
                return

    def latest_weather(self, span: timedelta) -> list[Weather]:
        """The end of each source's record."""
        site = self._site.id
        latest = (self._store.latest(Weather, site, source.id) for source in self._site.weather)
        return [w for last in latest if last for w in self._store.read(Weather, site, last.source, last.time - span)]

    def latest_forecast(self) -> list[Forecast]:
        """What each source has forecast beyond the end of its record."""
        site = self._site.id
        latest = (self._store.latest(Weather, site, source.id) for source in self._site.weather if source.open_meteo)
        return [hour for last in latest if last for hour in self._store.read(Forecast, site, last.source, last.time)]

    def _evaluate(self, everything: bool) -> Iterator[list[Message]]:
        with self._lock:
            touched, self._touched, self._due = self._touched, set(), float("inf")
        if everything:
            self._catch_up_due = time.monotonic() + CATCH_UP
        elif not touched:
            return
        elif self._running_day and self._running_day < min(touched):
            touched.add(self._running_day)  # the record has jumped past it, which completes it
        # The marks are read before the data, so that a write in between leaves its day out of date.
        since = EARLIEST if everything else day_start(min(touched), self._zone) - 2 * ONE_DAY
        revisions = self._store.read(Revision, self._site.id, Revision.SOURCE, since)
        if not revisions:
            yield []
            return
        record_end = self._record_end(since=revisions[-1].time - 2 * ONE_DAY) or revisions[-1].time
        self._running_day = record_end.astimezone(self._zone).date()
        prints = self._fingerprints(revisions, self._running_day)
        stale = {day for day in prints if everything and self._state.get(f"day/{day}") != prints[day]}
        yield []
        for days in _runs(sorted(wanted := stale | (touched & prints.keys()))):
            yield self._results(days, record_end)
            for gap in self._gaps.unsettled():
                yield from (self._results(others, record_end) for others in _runs(sorted(gap - wanted)))
            self._state.update({f"day/{day}": prints[day] for day in days})

    def _record_end(self, since: datetime) -> datetime | None:
        latest = (self._store.latest(kind, self._site.id, source, since) for kind, source in self._sources)
        return max((last.time + timedelta(seconds=last.interval) for last in latest if last), default=None)

    def _fingerprints(self, revisions: list[Revision], today: date) -> dict[date, str]:
        """For each day, a hash of all that its ledgers depend on."""
        tokens = defaultdict(list)
        for mark in revisions:
            for day in days_between(mark.time - CONTEXT, mark.time + ONE_DAY + CONTEXT, self._zone):
                tokens[day].append(mark.token)
        return {
            day: blake2b(f"{self._method}{marks}{day < today}".encode(), digest_size=8).hexdigest()
            for day, marks in tokens.items()
        }

    def _results(self, days: list[date], record_end: datetime) -> list[Message]:
        site = self._site
        span = day_start(days[0], self._zone) - CONTEXT, day_start(days[-1] + ONE_DAY, self._zone) + CONTEXT
        weather = read_frames(self._store, Weather, site.id, (source.id for source in site.weather), *span)
        results: list[Message] = []
        for meter in site.array_meters:
            readings = self._gaps.readings(meter, span[0] + CONTEXT, span[1] - CONTEXT)
            ledgers = [day for day in daily_ledgers(site, meter, readings, weather, record_end) if day.date in days]
            results += [*day_power(site, meter, readings, weather, ledgers), *ledgers]
        return results


def _physics_of(site: Site) -> str:
    """What in the site file bears on a ledger: a change in it makes every day out of date."""
    planes = [(source.id, source.plane, source.check_quality) for source in site.weather]
    return f"{site.model_dump_json(include={'site', 'arrays'})}{site.array_meters}{planes}"


def _runs(days: list[date]) -> Iterator[list[date]]:
    """Consecutive days, a few at a time."""
    run: list[date] = []
    for day in days:
        if run and (day - run[-1] > ONE_DAY or len(run) == DAYS_AT_ONCE):
            yield run
            run = []
        run.append(day)
    if run:
        yield run
