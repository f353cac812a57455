"""A device profile: the YAML file that says which registers hold which quantities."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from pvbus.devices.device import Device, ModbusProfile, ReadRegisters, Role, Values
from pvbus.devices.errors import RefusedError
from pvbus.devices.registers import Code, Register, Table, words_at
from pvbus.devices.requests import LONGEST_REQUEST, Requests
from pvbus.errors import suggest
from pvbus.messages import Measurement, Reading, Weather
from pvbus.messages.measurements import COUNTERS, OperatingState
from pvbus.yaml_file import WrongKeyError

DEVICE_OF: dict[type[Measurement], str] = {Reading: "a meter", Weather: "a weather station"}
STATE = "operating_state"


class Profile(ModbusProfile):
    table: Table
    """The registers are `input` (function 4) or `holding` (function 3)."""
    numbered_from: int = Field(default=0, ge=0, le=1)
    """The manual calls the first register 0 or 1."""
    max_request: int = Field(default=100, ge=4, le=LONGEST_REQUEST)
    """The most registers that the device gives in one answer, from 4 to 125."""
    max_gap: int = Field(default=10, ge=0, le=LONGEST_REQUEST)
    """The most unused registers in a row that one request may span, from 0 to 125."""
    registers: dict[str, Register] = Field(min_length=1)
    """For each quantity, its address, type and scale."""
    states: dict[OperatingState, list[Code]] = Field(default_factory=dict)
    """For off, sleeping, starting, producing, throttled, stopping, fault and standby, a list of the device's codes."""

    @model_validator(mode="after")
    def _sound_registers(self) -> Self:
        known = [STATE, *(name for kind in DEVICE_OF for name in kind.quantities())]
        for name, span in self._spans.items():
            if name not in known:
                raise WrongKeyError(("registers", name), f"is not a quantity. {suggest(name, known)}")
            if name not in self.kind.model_fields:
                complaint = f"is not a quantity of {DEVICE_OF[self.kind]}, as the first is. Give each its own profile."
                raise WrongKeyError(("registers", name), complaint)
            if span.start < 0:
                raise WrongKeyError(("registers", name, "address"), "is 0, but `numbered_from` is 1.")
            if span.stop > 65536:
                raise WrongKeyError(("registers", name, "address"), "runs past the last register, 65535.")
        if (STATE in self.registers) != bool(self.states):
            raise WrongKeyError(("states",), f"and the register {STATE} go together. Give both or neither.")
        return self

    @property
    def kind(self) -> type[Measurement]:
        """The message that the device's quantities belong in."""
        return Weather if next(iter(self.registers)) in Weather.quantities() else Reading

    @property
    def requests(self) -> list[range]:
        """The fewest spans of registers that cover every quantity within the device's limits."""
        return self._plan().spans

    def identify(self, _read_registers: ReadRegisters, _role: Role) -> Device:
        """The user has said what the device is, so nothing is asked of it."""
        return _KnownDevice(self)

    def read(self, read_registers: ReadRegisters) -> dict[str, float]:
        """Ask a device once for its numbers. Those that it does not have are absent."""
        return self._decode(self._plan().read(read_registers))

    def encode(self, values: Mapping[str, float]) -> dict[int, int]:
        """The words, by address, of a device that measures these values."""
        return {
            address: word
            for name, span in self._spans.items()
            if name in values
            for address, word in zip(span, self.registers[name].encode(values[name], self.word_order), strict=True)
        }

    def addresses(self, quantities: Iterable[str]) -> list[int]:
        """The registers of those of these quantities that the device has."""
        return [address for name in quantities for address in self._spans.get(name, ())]

    @cached_property
    def _spans(self) -> dict[str, range]:
        """Each quantity's addresses on the wire."""
        first = self.numbered_from
        return {name: range(found.address - first, found.end - first) for name, found in self.registers.items()}

    def _plan(self) -> Requests:
        return Requests(self.table, self._spans.values(), self.max_request, self.max_gap)

    def _decode(self, words: Mapping[int, int]) -> dict[str, float]:
        values = {}
        for name, span in self._spans.items():
            own = words_at(span, words)
            if own is None or (name in COUNTERS and min(own) == 0xFFFF):  # all ones, although signed
                continue
            if (value := self.registers[name].decode(own, self.word_order)) is not None:
                values[name] = value
        return values


class _KnownDevice:
    """Remembers how the requests had to be split."""

    def __init__(self, profile: Profile) -> None:
        self.identity = profile.name
        self.sleeps = profile.sleeps
        self.missing: list[str] = []
        self._profile = profile
        self._requests = profile._plan()
        self._states = {code: state for state, codes in profile.states.items() for code in codes}

    def read(self, read_registers: ReadRegisters) -> Values:
        words = self._requests.read(read_registers)
        self.missing = [name for name, span in self._profile._spans.items() if words_at(span, words) is None]
        if "ac_power" in self.missing:
            raise RefusedError(f"The device refuses the register of ac_power. Check the profile, {self.identity}.")
        numbers = self._profile._decode(words)
        state = self._states.get(round(numbers.pop(STATE))) if STATE in numbers else None
        return {**numbers, STATE: state} if state else {**numbers}
