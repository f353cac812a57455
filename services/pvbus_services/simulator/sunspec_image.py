"""The registers of a SunSpec device that measures given values."""

from collections.abc import Iterable, Mapping

from pvbus.devices.registers import WordOrder, pack
from pvbus.devices.sunspec import BASES, COMMON, points_of
from pvbus.devices.sunspec_models import END, HEADER, MARKER, Model, full_length

_VENDOR_MODEL = [64001, 3, 0, 0, 0]
_NAME_PLATE = {"Mn": "pvbus", "Md": "simulator"}


class SunSpecImage:
    """A common model, a vendor's, then an inverter or a meter.

    Like a SolarEdge inverter, it moves each scale factor so as to keep the most digits.
    """

    def __init__(self, model: int, word_order: WordOrder, short_common_model: bool) -> None:
        self._word_order = word_order
        start, length = BASES[0] + len(MARKER), full_length(COMMON) - short_common_model
        head = [*MARKER, COMMON, length, *[0] * length, *_VENDOR_MODEL, model, full_length(model)]
        self._model = Model(model, BASES[0] + len(head) - HEADER, full_length(model))
        self._fixed = dict(enumerate([*head, *[0] * full_length(model), END, 0], start=BASES[0]))
        for name, text in _NAME_PLATE.items():
            span = Model(COMMON, start, length).points[name].span
            padded = text.encode().ljust(2 * len(span), b"\0")
            self._fixed |= {address: int.from_bytes(padded[2 * n : 2 * n + 2]) for n, address in enumerate(span)}

    def addresses(self, quantities: Iterable[str]) -> list[int]:
        """The registers of those of these quantities that the device has."""
        points = points_of(self._model.id)
        return [at for span in self._model.spans(points[name] for name in quantities if name in points) for at in span]

    def encode(self, values: Mapping[str, float]) -> dict[int, int]:
        """The words by address. Points with no value are "not implemented"."""
        points = self._model.points
        numbers = {name: values[field] for field, name in points_of(self._model.id).items() if field in values}
        for factor in self._model.scale_factors(numbers):
            sharing = [name for name in numbers if name in points and points[name].scale_factor == factor]
            room = 2 ** (16 * len(points[sharing[0]].span) - 1) - 2
            greatest = max(abs(numbers[name]) for name in sharing)
            power = next(power for power in range(-4, 11) if greatest / 10**power <= room)
            numbers |= {name: numbers[name] / 10**power for name in sharing} | {factor: power}
        words = dict(self._fixed)
        for name, point in list(points.items())[HEADER:]:
            number = numbers.get(name, 0 if point.type == "acc32" else None)
            words.update(zip(point.span, pack(point.stored_as, number, self._word_order), strict=True))
        return words
