"""Numbers in 16-bit registers."""

import math
import struct
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from pvbus.messages.base import LARGEST_QUANTITY
from pvbus.yaml_file import Section

Table = Literal["input", "holding"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["high_first", "low_first"]

_STRUCTS: dict[NumberType, struct.Struct] = {
    "int16": struct.Struct(">h"),
    "uint16": struct.Struct(">H"),
    "int32": struct.Struct(">i"),
    "uint32": struct.Struct(">I"),
    "int64": struct.Struct(">q"),
    "uint64": struct.Struct(">Q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}


def _from_hexadecimal(text: object) -> object:
    if not (isinstance(text, str) and text.lower().startswith("0x")):
        return text
    try:
        return int(text, 16)
    except ValueError:
        raise ValueError("Write a whole number, such as 52 or 0x34.") from None


Code = Annotated[int, BeforeValidator(_from_hexadecimal)]
"""A whole number that a manual may give in hexadecimal."""


class Scaled(Section):
    scale: float = 1
    """What the device's number is multiplied by to give the quantity's unit: 1000 for kWh."""

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("It multiplies the device's number, so it cannot be 0. Write tenths as 0.1.")
        return scale


class Register(Scaled):
    """Where a device keeps one quantity."""

    address: Code = Field(ge=0, le=65536)
    """The number's first register, such as 52 or 0x34, with no digit for the table: a manual's 30001 is 0."""
    type: NumberType
    """One of int16, uint16, int32, uint32, int64, uint64, float32 and float64."""

    @property
    def end(self) -> int:
        """The address after the last register."""
        return self.address + _STRUCTS[self.type].size // 2

    def decode(self, words: Sequence[int], order: WordOrder) -> float | None:
        """The quantity, or None where the device has no number."""
        raw = unpack(self.type, words, order)
        # ABB and Carlo Gavazzi say "not available" and "overflow" with the greatest signed number.
        if raw is None or (self.type.startswith("int") and raw == 2 ** (16 * len(words) - 1) - 1):
            return None
        return scaled(raw, self.scale)

    def encode(self, value: float, order: WordOrder) -> list[int]:
        """The words of a device that measures this value."""
        return pack(self.type, value / self.scale, order)


def words_at(span: range, words: Mapping[int, int]) -> list[int] | None:
    """The words of one number, if all of them were read."""
    try:
        return [words[address] for address in span]
    except KeyError:
        return None


def unpack(kind: NumberType, words: Sequence[int], order: WordOrder) -> float | None:
    """The number, or None for the usual ways of saying there is none: NaN, unsigned all ones, the least signed."""
    ordered = words if order == "high_first" else words[::-1]
    raw: float = _STRUCTS[kind].unpack(struct.pack(f">{len(ordered)}H", *ordered))[0]
    if not math.isfinite(raw) or raw == _no_number(kind):
        return None
    return _shortest_float32(raw) if kind == "float32" and abs(raw) < LARGEST_QUANTITY else raw


def pack(kind: NumberType, raw: float | None, order: WordOrder) -> list[int]:
    """The inverse of `unpack`. A whole number that is too big wraps, as a counter does."""
    layout = _STRUCTS[kind]
    raw = _no_number(kind) if raw is None else raw
    packed = layout.pack(raw) if kind.startswith("float") else (round(raw) % 256**layout.size).to_bytes(layout.size)
    words = list(struct.unpack(f">{layout.size // 2}H", packed))
    return words if order == "high_first" else words[::-1]


def scaled(raw: float, scale: float) -> float | None:
    """The product with no spurious digits, or None if no message could carry it."""
    if not abs(value := raw * scale) < LARGEST_QUANTITY:
        return None
    return (value if scale == 1 else float(f"{value:.15g}")) + 0.0


@cache
def _no_number(kind: NumberType) -> float:
    if kind.startswith("float"):
        return math.nan
    values = 1 << 8 * _STRUCTS[kind].size
    return values - 1 if kind.startswith("uint") else -values // 2


def _shortest_float32(value: float) -> float:
    """230.1, not 230.10000610351562: the shortest decimal that stands for the same 32 bits."""
    bits = _STRUCTS["float32"].pack
    for spelling in (".6g", ".7g", ".8g"):
        if bits(short := float(format(value, spelling))) == bits(value):
            return short
    return value
