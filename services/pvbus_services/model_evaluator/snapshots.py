"""What the evaluation had learned by the start of a day, on disk: late data need not send it back to the first day."""

from collections.abc import Mapping
from datetime import date, timedelta

from pvbus.losses.evaluation import Memory
from pvbus.state import State

RECENT = timedelta(days=10)
"""Each of the last days has a snapshot, and before them the first of each month."""
_INDEX = "snapshots"


class Snapshots:
    def __init__(self, state: State, method: str) -> None:
        """Those of another `method` are of no use."""
        self._state = state
        self._method = method
        index = state.get(_INDEX) or {"method": method, "days": []}
        self._days = [date.fromisoformat(day) for day in index["days"]]
        if index["method"] != method:
            self._keep([])

    def latest(self, up_to: date = date.max) -> tuple[date | None, dict[str, Memory]]:
        """The last one that holds nothing of that day or later, and its day."""
        if not (day := max((day for day in self._days if day <= up_to), default=None)):
            return None, {}
        return day, {meter: Memory.model_validate_json(text) for meter, text in self._state.get(_key(day)).items()}

    def forget_after(self, day: date) -> None:
        self._keep([kept for kept in self._days if kept <= day])

    def save(self, day: date, memories: Mapping[str, Memory], today: date) -> None:
        def is_wanted(day: date) -> bool:
            return day.day == 1 or day > today - RECENT

        if is_wanted(day):
            texts = {meter: memory.model_dump_json() for meter, memory in memories.items()}
            self._state.update({_key(day): texts})
            self._keep(sorted({day, *filter(is_wanted, self._days)}))

    def _keep(self, days: list[date]) -> None:
        dropped, self._days = set(self._days) - set(days), days
        index = {"method": self._method, "days": [day.isoformat() for day in days]}
        self._state.update({_INDEX: index} | dict.fromkeys(map(_key, dropped)))


def _key(day: date) -> str:
    return f"memory/{day}"
