"""A device profile: the YAML file that says which registers hold which quantities."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from pvbus.devices.registers import Register, Table, WordOrder
from pvbus.errors import InputError, suggest
from pvbus.messages import Measurement, Reading, Weather
from pvbus.yaml_file import Section, WrongKeyError, load_yaml

BUILT_IN = Path(__file__).parent / "profiles"

ReadRegisters = Callable[[Table, range], list[int]]

_DEVICES: dict[type[Measurement], str] = {Reading: "a meter", Weather: "a weather station"}


class Profile(Section):
    name: str
    """The maker and the model, such as Eastron SDM630."""
    checked_against_dump: bool = False
    """It is true if the profile decodes a register dump of the real device."""
    table: Table
    """The registers are `input` (function 4) or `holding` (function 3)."""
    word_order: WordOrder = "high_first"
    """A number's words come `high_first` or `low_first`."""
    max_request: int = Field(default=100, ge=4, le=125)
    """The most registers that the device gives in one answer, from 4 to 125."""
    max_gap: int = Field(default=0, ge=0, le=125)
    """The most unused registers that one request may span, from 0 to 125."""
    registers: dict[str, Register] = Field(min_length=1)
    """For each quantity, its address, type and scale."""

    @model_validator(mode="after")
    def _known_quantities(self) -> Self:
        known = [name for kind in _DEVICES for name in kind.quantities()]
        for name, register in self.registers.items():
            if name not in known:
                raise WrongKeyError(("registers", name), f"is not a quantity. {suggest(name, known)}")
            if name not in self.kind.quantities():
                complaint = f"is not a quantity of {_DEVICES[self.kind]}, as the first is. Give each its own profile."
                raise WrongKeyError(("registers", name), complaint)
            if register.end > 65536:
                raise WrongKeyError(("registers", name, "address"), "runs past the last register, 65535.")
        return self

    @property
    def kind(self) -> type[Measurement]:
        """The message that the device's quantities belong in."""
        return Weather if next(iter(self.registers)) in Weather.quantities() else Reading

    @cached_property
    def requests(self) -> list[range]:
        """The fewest spans of registers that cover every quantity within the device's limits."""
        spans: list[range] = []
        for register in sorted(self.registers.values(), key=lambda register: register.address):
            if (
                spans
                and register.address - spans[-1].stop <= self.max_gap
                and register.end - spans[-1].start <= self.max_request
            ):
                spans[-1] = range(spans[-1].start, max(spans[-1].stop, register.end))
            else:
                spans.append(range(register.address, register.end))
        return spans

    def read(self, read_registers: ReadRegisters) -> dict[str, float]:
        """Ask a device for its quantities. Those for which it has no number are absent."""
        words: dict[int, int] = {}
        for span in self.requests:
            words.update(zip(span, read_registers(self.table, span), strict=True))
        values = {
            name: register.decode([words[at] for at in range(register.address, register.end)], self.word_order)
            for name, register in self.registers.items()
        }
        return {name: value for name, value in values.items() if value is not None}

    def encode(self, values: Mapping[str, float]) -> dict[int, int]:
        """The words, by address, of a device that measures these values."""
        return {
            register.address + offset: word
            for name, register in self.registers.items()
            if name in values
            for offset, word in enumerate(register.encode(values[name], self.word_order))
        }


def profile_names() -> list[str]:
    """The built-in profiles."""
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def load_profile(name: str, folder: Path = Path(), kind: type[Measurement] = Reading) -> Profile:
    """A built-in profile by its name, with or without the maker's; or a user's own by its path from `folder`."""
    profile = _find(name, folder)
    if profile.kind is not kind:
        raise InputError(f"{name} is the profile of {_DEVICES[profile.kind]}, not of {_DEVICES[kind]}.")
    return profile


def _find(name: str, folder: Path) -> Profile:
    if name.endswith((".yaml", ".yml")):
        return load_yaml(folder / name, Profile)
    wanted = name.lower().replace("-", "_").replace(" ", "_")
    names = {short: full for full in profile_names() for short in (full, full.rpartition("_")[2])}
    if wanted not in names:
        advice = suggest(wanted, names if "_" not in wanted else profile_names())
        raise InputError(f"There is no profile called {name}. {advice} The path of your own must end in .yaml.")
    return _built_in(names[wanted])


@cache
def _built_in(name: str) -> Profile:
    return load_yaml(BUILT_IN / f"{name}.yaml", Profile)
