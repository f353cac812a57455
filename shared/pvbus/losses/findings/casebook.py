"""The findings that are open, and those that closed today."""

from datetime import UTC, datetime

import numpy as np
from pydantic import BaseModel

from pvbus.messages import Finding


class Casebook(BaseModel):
    subject: str
    """The id of the array, or of the meter that several share."""
    cases: list[Finding] = []
    now: float = 0.0
    """[s since 1970] As far as the day's record reaches."""

    def turn_page(self, now: float) -> None:
        self.cases, self.now = [case for case in self.cases if case.open], now

    def get(self, kind: str, source: str | None = None) -> Finding | None:
        """The open one."""
        key = (kind, source or self.subject)
        return next((case for case in self.cases if case.open and (case.kind, case.source) == key), None)

    def has(self, *kinds: str) -> bool:
        return any(self.get(kind) for kind in kinds)

    def note(
        self, kind: str, start: float, end: float, message: str, lost: float | None = None, source: str | None = None
    ) -> None:
        """Open a finding, or extend the open one and add to what it has lost [Wh]."""
        if earlier := self.get(kind, source):
            self.cases.remove(earlier)
        known = [kwh for kwh in (earlier.lost_kwh if earlier else None, lost and lost / 1000) if kwh is not None]
        self.cases.append(
            Finding(
                kind=kind,
                source=source or self.subject,
                start=earlier.start if earlier else _time(start),
                end=_time(end),
                found=earlier.found if earlier else _time(min(end, self.now)),
                lost_kwh=round(sum(known), 3) if known else None,
                message=message,
            )
        )

    def close(self, kind: str, source: str | None = None) -> None:
        if case := self.get(kind, source):
            self.cases[self.cases.index(case)] = case.model_copy(update={"open": False})


def runs(mask: np.ndarray) -> list[slice]:
    """The stretches in which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
