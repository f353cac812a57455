"""`pvbus meter read` and `pvbus meter scan`: try devices before they go into the site file."""

import json
import re
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from pvbus.errors import InputError
from pvbus_cli.options import Json
from pvbus_cli.terminal import progress, say

if TYPE_CHECKING:
    from pvbus.site import Meter

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Read a meter or an inverter once, or find devices.")

Connect = Annotated[
    str, Option(metavar="URL", help="tcp://HOST:PORT, rtu+tcp://HOST:PORT or rtu:///dev/ttyUSB0?baud=9600.")
]
ConnectDelay = Annotated[float | None, Option(metavar="SECONDS", help="A pause after connecting.")]
RequestDelay = Annotated[float | None, Option(metavar="SECONDS", help="A pause between requests.")]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="The longest wait for an answer.")]


@app.command()
def read(
    profile: Annotated[str, Option(metavar="NAME", help="sunspec, another built-in profile, or your own FILE.yaml.")],
    connect: Connect,
    unit: Annotated[int, Option(metavar="N", help="The Modbus unit id.")] = 1,
    role: Annotated[str, Option(metavar="production|grid|load", help="What the device measures.")] = "production",
    invert: Annotated[bool, Option("--invert", help="The meter is wired the other way round.")] = False,
    word_order: Annotated[str | None, Option(metavar="high_first|low_first", help="If not the profile's.")] = None,
    timeout: Timeout = None,
    connect_delay: ConnectDelay = None,
    request_delay: RequestDelay = None,
    as_json: Json = False,
) -> None:
    """Take one reading."""
    from pvbus.clock import WallClock
    from pvbus.messages import Reading
    from pvbus_services.meter_reader.polling import read_once

    timing = {"timeout": timeout, "connect_delay": connect_delay, "request_delay": request_delay}
    meter = _meter(profile, connect=connect, unit=unit, role=role, invert=invert, word_order=word_order, **timing)
    device, fields = read_once(meter)
    say(device.identity)
    if not meter.modbus.checked_against_dump:
        say("This profile was not checked against a real device: compare the values with its display.")
    if device.missing:
        say(f"Warning: the device refuses the registers of {', '.join(device.missing)}.")
    if meter.power not in fields:
        say("The device gives no power just now. An inverter gives none while it is asleep.")
    reading = Reading.from_fields("", meter.id, WallClock().now(), fields)
    if as_json:
        print(reading.model_dump_json(exclude_none=True, exclude={"site"}))
        return
    for name, value in reading.to_fields().items():
        if name in fields:
            print(f"{name:<16} {value:>14{'' if isinstance(value, str) else '.12g'}} {_unit_of(name)}".rstrip())


@app.command()
def scan(
    connect: Connect,
    units: Annotated[str, Option(metavar="LIST", help="The unit ids to try, such as 1-10,126.")] = "1-247",
    timeout: Timeout = 0.5,
    connect_delay: ConnectDelay = None,
    request_delay: RequestDelay = None,
    as_json: Json = False,
) -> None:
    """Find the devices on one line, and the profiles that fit them."""
    from pvbus.devices.scan import recognise
    from pvbus_services.meter_reader.polling import open_line

    meter = _meter(
        "sunspec", connect=connect, timeout=timeout, connect_delay=connect_delay, request_delay=request_delay
    )
    wanted, devices = _unit_ids(units), []
    with closing(open_line([meter])) as line, progress("Scanning") as show:
        for done, unit in enumerate(wanted, start=1):
            if found := recognise(partial(line.read, unit)):
                devices.append({"unit": unit, **asdict(found)})
                if not as_json:
                    fits = f"profile {' or '.join(found.profiles)}" if found.profiles else "no built-in profile fits"
                    print(f"Unit {unit}: {fits}. {found.device or ''}".rstrip(), flush=True)
            show(done / len(wanted))
    if as_json:
        print(json.dumps({"devices": devices}, indent=2))
    if not devices:
        say("No device answers. Check the baud rate, parity and wiring, or try a longer --timeout or --connect-delay.")


def _meter(profile: str, **options: object) -> "Meter":
    """The options as an entry of the site file, refused in the same words."""
    from pvbus.devices import load_modbus_profile
    from pvbus.site import Meter
    from pvbus.yaml_file import parse_yaml

    load_modbus_profile(profile)  # its faults name its own file and line
    entry = json.dumps({"id": "meter", "profile": profile, **options}, ensure_ascii=False)
    try:
        return parse_yaml(entry, Path("options"), Meter)
    except InputError as error:
        as_option = re.sub(r"(?m)^options:\d+: (\w+)", lambda key: f"--{key[1].replace('_', '-')}", str(error))
        raise InputError(as_option) from None


def _unit_ids(text: str) -> list[int]:
    ids: list[int] = []
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", part)
        if not (match and int(match[1]) <= int(match[2] or match[1]) <= 255):
            raise InputError(f"--units is {text}. List ids from 0 to 255, and ranges of them, such as 1-10,126.")
        ids += range(int(match[1]), int(match[2] or match[1]) + 1)
    return list(dict.fromkeys(ids))


def _unit_of(name: str) -> str:
    units = {"factor": "", "apparent": "VA", "reactive": "var", "power": "W", "energy": "Wh"}
    units |= {"voltage": "V", "current": "A", "frequency": "Hz", "temp": "C"}
    return next((unit for word, unit in units.items() if word in name), "")
