"""Where the points of a SunSpec model lie, from the SunSpec Alliance's definitions in pysunspec2."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, cast

from pvbus.devices.registers import NumberType, WordOrder, scaled, unpack, words_at

MARKER = [0x5375, 0x6E53]  # "SunS"
END = 0xFFFF
HEADER = 2
"""A model starts with its id and its length, which leaves these two out."""

_STORED_AS = {"sunssf": "int16", "pad": "int16", "enum16": "uint16", "count": "uint16", "acc32": "uint32"}


@dataclass(frozen=True)
class Point:
    span: range
    type: str
    scale_factor: str | None
    """The name of the point that holds its power of ten."""

    @cached_property
    def stored_as(self) -> NumberType:
        return cast(NumberType, _STORED_AS.get(self.type, self.type.replace("bitfield", "uint")))


class Model:
    """A model at its place in a device. A point of the nth repeating block is called `NAME_n`, from 1.

    Devices cut models short, so it has only the points that fit its length.
    """

    def __init__(self, id: int, start: int, length: int, word_order: WordOrder = "high_first") -> None:
        self.id = id
        self.points: dict[str, Point] = {}
        self._word_order = word_order
        self._end, self._next = start + HEADER + length, start
        fixed, repeating = _definition(id)
        self._lay_out(fixed, "")
        block = 0
        while repeating and self._next < self._end:
            self._lay_out(repeating, f"_{(block := block + 1)}")

    def spans(self, names: Iterable[str]) -> list[range]:
        """The registers of those of these points that it has."""
        return [self.points[name].span for name in names if name in self.points]

    def scale_factors(self, names: Iterable[str]) -> set[str]:
        return {factor for name in names if name in self.points and (factor := self.points[name].scale_factor)}

    def number(self, name: str, words: Mapping[int, int]) -> float | None:
        """A point's value, or None if it or its scale factor is "not implemented"."""
        point = self.points.get(name)
        if not (point and (own := words_at(point.span, words))):
            return None
        raw = unpack(point.stored_as, own, self._word_order)
        if raw is None or (point.type == "acc32" and not raw):
            return None
        power = self.number(point.scale_factor, words) if point.scale_factor else 0
        return None if power is None or abs(power) > 10 else scaled(raw, 10**power)

    def text(self, name: str, words: Mapping[int, int]) -> str:
        own = words_at(self.points[name].span, words) if name in self.points else None
        text = b"".join(word.to_bytes(2) for word in own or ()).partition(b"\0")[0].decode(errors="ignore")
        return "".join(filter(str.isprintable, text)).strip()

    def _lay_out(self, points: list[dict[str, Any]], suffix: str) -> None:
        for point in points:
            span = range(self._next, self._next + point["size"])
            self._next = span.stop
            if span.stop <= self._end:
                self.points[point["name"] + suffix] = Point(span, point["type"], point.get("sf"))


def full_length(id: int, blocks: int = 0) -> int:
    """The length of a model that has every point, and so many repeating blocks."""
    fixed, repeating = (sum(point["size"] for point in points) for points in _definition(id))
    return int(fixed - HEADER + blocks * repeating)


@cache
def _definition(id: int) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The fixed points, and those of the repeating block."""
    group = json.loads((files("sunspec2") / "models" / "json" / f"model_{id}.json").read_bytes())["group"]
    return group["points"], group["groups"][0]["points"] if "groups" in group else []
