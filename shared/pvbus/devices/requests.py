"""Fetch many numbers in few requests."""

from collections.abc import Iterable

from pvbus.devices.device import ReadRegisters
from pvbus.devices.errors import RefusedError
from pvbus.devices.registers import Table

LONGEST_REQUEST = 125


class Requests:
    """The fewest requests that cover some numbers, none of which is cut in two.

    A request that the device refuses is halved, and stays so: firmwares differ in their limits and their holes.
    """

    def __init__(
        self, table: Table, numbers: Iterable[range], max_request: int = LONGEST_REQUEST, max_gap: int = LONGEST_REQUEST
    ) -> None:
        self._table = table
        self._groups: list[list[range]] = []
        for number in sorted(set(numbers), key=lambda number: (number.start, number.stop)):
            last = _span(self._groups[-1]) if self._groups else None
            if last and number.start - last.stop <= max_gap and number.stop - last.start <= max_request:
                self._groups[-1].append(number)
            else:
                self._groups.append([number])

    @property
    def spans(self) -> list[range]:
        return [_span(group) for group in self._groups]

    def read(self, read_registers: ReadRegisters) -> dict[int, int]:
        """The words by address. A number that is refused is left out, unless most of them are."""
        words: dict[int, int] = {}
        waiting, asked = self._groups[::-1], []
        refusals_left = sum(map(len, waiting)) // 2
        while waiting:
            group = waiting.pop()
            try:
                words.update(zip(span := _span(group), read_registers(self._table, span), strict=True))
            except RefusedError:
                if half := len(group) // 2:
                    waiting += [group[half:], group[:half]]
                    continue
                if (refusals_left := refusals_left - 1) < 0:
                    raise
            asked.append(group)
        self._groups = asked
        return words


def _span(numbers: list[range]) -> range:
    return range(numbers[0].start, max(number.stop for number in numbers))
