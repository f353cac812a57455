"""Numbers in 16-bit registers."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from pvbus.messages.base import LARGEST_QUANTITY
from pvbus.yaml_file import Section

Table = Literal["input", "holding"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["high_first", "low_first"]

_STRUCT_CODES: dict[NumberType, str] = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}


class Register(Section):
    """Where a device keeps one quantity."""

    address: int = Field(ge=0, le=65535)
    """The first register as it goes on the wire, counted from 0: a manual's 30001 or 40001 is 0."""
    type: NumberType
    """One of int16, uint16, int32, uint32, int64, uint64, float32 and float64."""
    scale: float = 1
    """What the raw number is multiplied by to give the quantity's unit: 1000 for kWh."""

    @property
    def end(self) -> int:
        """The address after the last register."""
        return self.address + struct.calcsize(_STRUCT_CODES[self.type]) // 2

    def decode(self, words: Sequence[int], order: WordOrder) -> float | None:
        """The quantity, or None where the device has no number."""
        ordered = words if order == "high_first" else words[::-1]
        (raw,) = struct.unpack(_STRUCT_CODES[self.type], struct.pack(f">{len(ordered)}H", *ordered))
        if not math.isfinite(raw) or abs(raw * self.scale) >= LARGEST_QUANTITY:
            return None
        if self.type == "float32":
            raw = _shortest_float32(raw)
        return float(f"{raw * self.scale:.15g}")

    def encode(self, value: float, order: WordOrder) -> list[int]:
        """The words of a device that measures this value."""
        raw = value / self.scale
        packed = struct.pack(_STRUCT_CODES[self.type], raw if self.type.startswith("float") else round(raw))
        words = list(struct.unpack(f">{len(packed) // 2}H", packed))
        return words if order == "high_first" else words[::-1]


def _shortest_float32(value: float) -> float:
    """230.1, not 230.10000610351562: the shortest decimal that stands for the same 32 bits."""
    for digits in (6, 7, 8):
        short = float(f"{value:.{digits}g}")
        if struct.pack(">f", short) == struct.pack(">f", value):
            return short
    return value
