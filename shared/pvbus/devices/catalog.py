"""Find a profile by what the user calls it: a built-in one's name, or the path of their own."""

import re
from functools import cache
from pathlib import Path

from pvbus.devices.mapping import MqttProfile
from pvbus.devices.profile import DEVICE_OF, Profile
from pvbus.devices.sunspec import SunSpec
from pvbus.errors import InputError, suggest
from pvbus.messages import Measurement, Reading
from pvbus.yaml_file import load_yaml

SUNSPEC = "sunspec"

_MODBUS = Path(__file__).parent / "profiles"
_MQTT = _MODBUS / "mqtt"
_OWN = "The path of your own must end in .yaml."


def profile_names(kind: type[Measurement] = Reading) -> list[str]:
    """The built-in profiles that list registers, of meters or of weather stations."""
    return [path.stem for path in sorted(_MODBUS.glob("*.yaml")) if _built_in(path).kind is kind]


def load_profile(name: str, folder: Path = Path(), kind: type[Measurement] = Reading) -> Profile:
    """A list of registers: built in, with or without the maker's name; or a user's own, by its path from `folder`."""
    if _is_path(name):
        profile = load_yaml(folder / name, Profile)
    elif path := _find(name, _MODBUS):
        profile = _built_in(path)
    else:
        names = [SUNSPEC] * (kind is Reading) + profile_names(kind)
        raise InputError(f"There is no profile called {name}. {_advice(name, names)} {_OWN}")
    if profile.kind is not kind:
        raise InputError(f"{name} is the profile of {DEVICE_OF[profile.kind]}, not of {DEVICE_OF[kind]}.")
    return profile


def load_modbus_profile(name: str, folder: Path = Path()) -> Profile | SunSpec:
    """The profile of a meter or an inverter that is polled."""
    if _find(name, _MQTT):
        raise InputError(f"{name} publishes on MQTT, not Modbus. In the site file, give its `topic` and no `connect`.")
    return SunSpec() if _letters(name) == SUNSPEC else load_profile(name, folder)


def load_mqtt_profile(name: str, folder: Path = Path()) -> MqttProfile:
    """The profile of a device that publishes by itself."""
    if path := folder / name if _is_path(name) else _find(name, _MQTT):
        return load_yaml(path, MqttProfile)
    names = sorted(path.stem for path in _MQTT.glob("*.yaml"))
    raise InputError(f"There is no profile called {name} for a meter with a `topic`. {suggest(name, names)} {_OWN}")


def _is_path(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _without_maker(name: str) -> str:
    return name.split("_", 1)[-1]


def _find(name: str, folder: Path) -> Path | None:
    paths = sorted(folder.glob("*.yaml"))
    return next((p for p in paths if _letters(name) in (_letters(p.stem), _letters(_without_maker(p.stem)))), None)


def _advice(name: str, names: list[str]) -> str:
    if alike := [known for known in names if _letters(name) in _letters(known)]:
        return f"Choose from: {', '.join(alike)}."
    advice = suggest(name, [*names, *map(_without_maker, names)])
    return advice if advice.endswith("?") else suggest(name, names)


@cache
def _built_in(path: Path) -> Profile:
    return load_yaml(path, Profile)
