"""Which alerts are open, so that each opens once and closes once."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zlib import crc32

from pydantic import BaseModel

from pvbus.messages import Alert, Finding, Ledger
from pvbus.site import Site

NO_ALARM = ("clipping", "snow")
"""Findings that ask nothing of anyone."""
LATE = timedelta(days=3)
"""Trouble that late data show on an older day is history."""


class Raised(BaseModel):
    finding: Finding
    witness: str
    """Who may close it: the array in whose ledger it stands, or a status."""


class Register(BaseModel):
    raised: dict[str, Raised] = {}
    closed_at: dict[str, datetime] = {}
    newest: dict[str, date] = {}
    """The latest day heard of each array."""

    def follow(self, site: Site, ledger: Ledger) -> Iterator[Alert]:
        """The newest day's ledger says what is open. A finding that late data have taken back closes too."""
        array = ledger.source
        self.newest[array] = newest = max(ledger.date, self.newest.get(array, ledger.date))
        if ledger.date < newest - LATE:
            return
        findings = sorted((one for one in ledger.findings if one.kind not in NO_ALARM), key=lambda one: one.start)
        for finding in findings:
            if ledger.date == newest or not (finding.open or _key(finding) in self.raised):
                yield from self.take(site, finding, array, ledger.time)
        if ledger.date == newest:
            standing = {_key(finding) for finding in findings if finding.open}
            for key, raised in list(self.raised.items()):
                if raised.witness == array and key not in standing:
                    yield from self.end(site, raised.finding, array, ledger.time)

    def take(self, site: Site, finding: Finding, witness: str, now: datetime) -> Iterator[Alert]:
        key = _key(finding)
        closed_at = self.closed_at.get(key)
        if key not in self.raised:
            if closed_at and (finding.end if finding.open else finding.start) <= closed_at:
                return
            self.raised[key] = Raised(finding=finding, witness=witness)
            yield _alert(site, finding, finding.found, is_open=True)
        raised = self.raised[key]
        if raised.witness != witness or finding.end < raised.finding.start:  # the latter is an earlier one of its kind
            return
        raised.finding = finding.model_copy(update={"found": raised.finding.found})
        if not finding.open:
            del self.raised[key]
            self.closed_at[key] = finding.end
            yield _alert(
                site, finding, max(now, finding.end, raised.finding.found + timedelta(seconds=1)), is_open=False
            )

    def end(self, site: Site, finding: Finding, witness: str, now: datetime) -> Iterator[Alert]:
        """Close the alert of this kind and source, if there is one."""
        if raised := self.raised.get(_key(finding)):
            yield from self.take(
                site, raised.finding.model_copy(update={"open": False, "end": finding.end}), witness, now
            )


def _key(finding: Finding) -> str:
    return f"{finding.source} {finding.kind}"


def _alert(site: Site, finding: Finding, time: datetime, is_open: bool) -> Alert:
    zone, lost = site.site.zone, finding.lost_kwh
    money = round(lost * site.tariff.price, 2) if site.tariff and lost is not None else None
    title, start = f"{finding.source}: {finding.kind.replace('_', ' ')}", finding.start.astimezone(zone)
    if is_open:
        text = f"{title} since {start:%Y-%m-%d %H:%M}. {finding.message}"
    else:
        text = (
            f"{title} is over. It lasted from {start:%Y-%m-%d %H:%M} to {finding.end.astimezone(zone):%Y-%m-%d %H:%M}."
        )
    if lost is not None:
        worth = f" ({money:,.2f} {site.tariff.currency})" if site.tariff else ""
        text += f" {'So far it has' if is_open else 'It'} cost {lost:,.1f} kWh{worth}."
    return Alert(
        site=site.id,
        source=finding.source,
        # A store keeps one alert for each source and time, so each kind has its own microsecond.
        time=time.replace(microsecond=crc32(finding.kind.encode()) % 1_000_000),
        kind=finding.kind,
        state="open" if is_open else "closed",
        message=text,
        lost_kwh=lost,
        lost_money=money,
    )
