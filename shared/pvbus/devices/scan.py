"""Find out what answers at a unit id, by reading only."""

from dataclasses import dataclass

from pvbus.devices.catalog import SUNSPEC, load_profile, profile_names
from pvbus.devices.device import ReadRegisters, Values
from pvbus.devices.errors import DeviceError, RefusedError, SilentError, UnreachableError
from pvbus.devices.sunspec import SunSpec

_MAINS = {"ac_voltage": (85, 530), "frequency": (45, 65)}


@dataclass(frozen=True)
class Found:
    profiles: list[str]
    """The built-in profiles that give sane values, the one that gives most first."""
    device: str | None = None
    """What a SunSpec device calls itself."""


def recognise(read_registers: ReadRegisters) -> Found | None:
    """None if nothing answers. Raises `UnreachableError` if the line cannot be opened."""
    try:
        return Found([SUNSPEC], SunSpec().identify(read_registers, "production").identity)
    except RefusedError:
        scores = {name: _fit(name, read_registers) for name in profile_names()}
        return Found(sorted((name for name in scores if scores[name]), key=lambda name: -scores[name]))
    except UnreachableError:
        raise
    except DeviceError:
        return None


def _fit(name: str, read_registers: ReadRegisters) -> int:
    """How many quantities a profile finds, if the voltage and the frequency among them are those of a grid."""
    try:
        values: Values = load_profile(name).identify(read_registers, "production").read(read_registers)
    except (RefusedError, SilentError):
        return 0
    for quantity, (low, high) in _MAINS.items():
        value = values.get(quantity, values.get(f"{quantity}_l1"))
        if not (isinstance(value, float) and low <= value <= high):
            return 0
    return sum(map(bool, values.values()))
