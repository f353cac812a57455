"""SunSpec: a device that says itself which models it has, and where."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pvbus.devices.device import Device, ModbusProfile, ReadRegisters, Role, Values
from pvbus.devices.errors import DeviceError, RefusedError
from pvbus.devices.registers import WordOrder, scaled
from pvbus.devices.requests import Requests
from pvbus.devices.sunspec_models import END, HEADER, MARKER, Model
from pvbus.messages.measurements import DC_INPUTS, OperatingState

BASES = (40000, 50000, 0)
COMMON, NAMEPLATE, SETTINGS, CONTROLS, INPUTS = 1, 120, 121, 123, 160
INVERTERS = (101, 102, 103, 111, 112, 113)
METERS = (201, 202, 203, 204, 211, 212, 213, 214)
STATES: dict[float, OperatingState] = {
    1: "off",
    2: "sleeping",
    3: "starting",
    4: "producing",
    5: "throttled",
    6: "stopping",
    7: "fault",
    8: "standby",
}

_MOST_MODELS = 200
_AC = {"ac_power": "W", "frequency": "Hz", "apparent_power": "VA", "power_factor": "PF"}
_INVERTER = {
    "reactive_power": "VAr",
    "energy_export": "WH",
    "dc_power": "DCW",
    "dc_voltage": "DCV",
    "dc_current": "DCA",
    "temp_inverter": "TmpCab",
    "operating_state": "St",
}
_METER = {"reactive_power": "VAR", "energy_export": "TotWhExp", "energy_import": "TotWhImp"}
_ONE_PHASE = {"ac_voltage": "PhVphA", "ac_current": "A"}
_PHASES = {
    f"{quantity}_l{number}": f"{point}ph{phase}"
    for quantity, point in {"ac_power": "W", "ac_voltage": "PhV", "ac_current": "A"}.items()
    for number, phase in enumerate("ABC", start=1)
}
_INPUTS = {
    f"{quantity}_{number}": f"{point}_{number}"
    for quantity, point in {"dc_power": "DCW", "dc_voltage": "DCV", "dc_current": "DCA"}.items()
    for number in range(1, DC_INPUTS + 1)
}
_CONTROLS = {"limit_percent": "WMaxLimPct", "limit_is_on": "WMaxLim_Ena"}


class SunSpec(ModbusProfile):
    """The profile `sunspec`."""

    name: str = "SunSpec"
    checked_against_dump: bool = True
    sleeps: bool = True
    timeout: float = 3

    def identify(self, read_registers: ReadRegisters, role: Role) -> Device:
        """Walk the device's models. Production is its inverter, if it has one; all else is its first meter."""
        chain = list(_walk(read_registers))
        wanted = (INVERTERS, METERS) if role == "production" else (METERS,)
        position = next((at for ids in wanted for at, place in enumerate(chain) if place.id in ids), None)
        if position is None:
            raise RefusedError(
                f"The device has the SunSpec models {', '.join(str(place.id) for place in chain) or 'none'}, and "
                f"none of {'an inverter (101-103, 111-113) or ' if role == 'production' else ''}"
                f"a meter (201-204, 211-214). Check the unit id and the role, which is {role}."
            )
        # One unit may hold several devices, each of which starts with a common model.
        starts = [at for at, place in enumerate(chain) if place.id == COMMON]
        first = max((at for at in starts if at < position), default=0)
        last = min((at for at in starts if at > position), default=len(chain))
        return _SunSpecDevice(chain[position], chain[first:last], read_registers, self.word_order)


def points_of(model: int) -> dict[str, str]:
    """For each field that a model feeds, the point's name."""
    if model in (INPUTS, CONTROLS):
        return _INPUTS if model == INPUTS else _CONTROLS
    return _AC | (_INVERTER if model in INVERTERS else _METER) | (_ONE_PHASE if model % 10 == 1 else _PHASES)


class _Place(NamedTuple):
    id: int
    start: int
    length: int


def _walk(read_registers: ReadRegisters) -> Iterator[_Place]:
    """Every model, by the lengths that the device states. Some end the chain with zeros or a refusal."""
    start = _base(read_registers) + len(MARKER)
    with suppress(RefusedError):
        for _ in range(_MOST_MODELS):
            id, length = read_registers("holding", range(start, start + HEADER))
            if id in (0, END) or start + length + 2 * HEADER > 65536:
                return
            yield _Place(id, start, length)
            start += HEADER + length


def _base(read_registers: ReadRegisters) -> int:
    for base in BASES:
        with suppress(RefusedError):
            if read_registers("holding", range(base, base + len(MARKER))) == MARKER:
                return base
    raise RefusedError(
        "The device answers, but has no SunSpec marker at register 40000, 50000 or 0. "
        "Check the unit id (126 on SMA inverters), and that SunSpec is switched on in the device."
    )


class _Block:
    """The points of one model that are read in every poll, each time with their scale factors."""

    def __init__(self, model: Model, points: dict[str, str]) -> None:
        self._model = model
        self._points = {field: point for field, point in points.items() if point in model.points}
        factors = model.spans(model.scale_factors(points.values()))
        self._requests = Requests("holding", [*model.spans(["ID", *points.values()]), *factors])
        self._factors = Requests("holding", factors)

    def read(self, read_registers: ReadRegisters) -> dict[str, float]:
        # Only what comes in one answer is sure to be of one moment. Otherwise the factors must hold all through.
        before = self._read_factors(read_registers) if len(self._requests.spans) > 1 else []
        words = self._requests.read(read_registers)
        if self._model.number("ID", words) not in (self._model.id, None):
            raise DeviceError("The device's SunSpec models have moved. It will be identified again.")
        if len(self._requests.spans) > 1:
            after = self._read_factors(read_registers)
            if any(words.get(address) != word for address, word in (*before, *after)):
                return {}
        values = {field: self._model.number(point, words) for field, point in self._points.items()}
        return {field: value for field, value in values.items() if value is not None}

    def _read_factors(self, read_registers: ReadRegisters) -> list[tuple[int, int]]:
        words = self._factors.read(read_registers)
        addresses = (span.start for span in self._model.spans(self._model.scale_factors(self._points.values())))
        return [(address, words[address]) for address in addresses if address in words]


class _SunSpecDevice:
    def __init__(self, main: _Place, places: list[_Place], read_registers: ReadRegisters, order: WordOrder) -> None:
        known = (COMMON, NAMEPLATE, SETTINGS, CONTROLS, INPUTS)
        models = {place.id: Model(*place, order) for place in reversed(places) if place.id in known}
        self.sleeps = main.id in INVERTERS
        self.missing: list[str] = []
        self.identity = f"{_name_plate(models.get(COMMON), read_registers)} (SunSpec model {main.id})".strip()
        # SolarEdge's meters, unlike others, call power that goes to the grid positive.
        self._is_reversed = not self.sleeps and self.identity.lower().startswith(("solaredge", "wattnode"))
        self._main = _Block(Model(*main, order), points_of(main.id))
        extras = [id for id in (INPUTS, CONTROLS) if id in models and self.sleeps]
        self._extras = [_Block(models[id], points_of(id)) for id in extras]
        self._max_power = _max_power(models, read_registers) if CONTROLS in extras else None

    def read(self, read_registers: ReadRegisters) -> Values:
        numbers = self._main.read(read_registers)
        for block in self._extras:
            with suppress(RefusedError):
                numbers |= block.read(read_registers)
        if self._is_reversed:
            numbers |= {name: 0.0 - value for name, value in numbers.items() if name.startswith("ac_power")}
        if inputs := [value for name, value in numbers.items() if name.startswith("dc_power_")]:
            numbers.setdefault("dc_power", round(sum(inputs), 6))
        state = STATES.get(numbers.pop("operating_state", 0))
        percent, is_on = numbers.pop("limit_percent", None), numbers.pop("limit_is_on", 0) == 1
        # An SMA inverter shows an enabled limit of 0 % while it runs at full power.
        if is_on and self._max_power and percent is not None and (percent or state == "throttled"):
            numbers["power_limit"] = scaled(self._max_power, percent / 100) or 0.0
        return {**numbers, "operating_state": state} if state else {**numbers}


def _name_plate(common: Model | None, read_registers: ReadRegisters) -> str:
    if common:
        with suppress(RefusedError):
            words = Requests("holding", common.spans(["Mn", "Md", "Vr", "SN"])).read(read_registers)
            maker, model, version, serial = (common.text(name, words) for name in ("Mn", "Md", "Vr", "SN"))
            parts = f"{maker} {model}", version and f"version {version}", serial and f"serial number {serial}"
            return ", ".join(filter(None, parts))
    return ""


def _max_power(models: dict[int, Model], read_registers: ReadRegisters) -> float | None:
    """What a limit is a percentage of [W]: the inverter's setting, or else its rating."""
    for id, point in (SETTINGS, "WMax"), (NAMEPLATE, "WRtg"):
        with suppress(RefusedError):
            if id in models and (power := _Block(models[id], {point: point}).read(read_registers).get(point)):
                return power
    return None
