import csv
import struct

import pytest

from pvbus.devices import load_modbus_profile, load_profile, profile_names
from pvbus.devices.modbus import RefusedError
from pvbus.errors import InputError
from pvbus.messages import Weather
from pvbus.site import load_site
from support.devices import Registers, reading_of
from support.plants import SITE_FILE

STATION = "name: Cell\ntable: input\nregisters:\n  poa_global: {address: 0, type: uint16, scale: 0.1}\n"
OWN = "name: Mine\ntable: holding\nregisters:\n  ac_power: {address: 16, type: int32}\n"
METER_FACTS = {
    "ac_power": "Power",
    "apparent_power": "ApparentPower",
    "reactive_power": "ReactivePower",
    "power_factor": "Cosphi",
    "frequency": "Frequency",
    "energy_import": "Import",
    "energy_export": "Export",
    **{f"ac_{name.lower()}_l{n}": f"{name}L{n}" for name in ("Power", "Voltage", "Current") for n in (1, 2, 3)},
}
INVERTER_FACTS = {
    "ac_power": "active_power",
    "dc_power": "input_power",
    "reactive_power": "reactive_power",
    "power_factor": "power_factor",
    "frequency": "grid_frequency",
    "temp_inverter": "internal_temperature",
    "energy_export": "accumulated_yield_energy",
    **{f"ac_{name}_l{n}": f"phase_{'_abc'[n]}_{name}" for name in ("voltage", "current") for n in (1, 2, 3)},
    **{f"dc_{name}_{n}": f"pv_0{n}_{name}" for name in ("voltage", "current") for n in (1, 2, 3, 4)},
}
SENSOR_FACTS = {
    "ac_power": "-power_meter_active_power",
    "reactive_power": "power_meter_reactive_power",
    "power_factor": "active_grid_power_factor",
    "frequency": "active_grid_frequency",
    "energy_export": "grid_exported_energy",
    "energy_import": "grid_accumulated_energy",
    **{f"ac_voltage_l{n}": f"grid_{'_abc'[n]}_voltage" for n in (1, 2, 3)},
    **{f"ac_{name}_l{n}": f"-active_grid_{'_abc'[n]}_{name}" for name in ("current", "power") for n in (1, 2, 3)},
}
CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q", "float32": "f"}


@pytest.fixture
def own(tmp_path):
    def write(text):
        (tmp_path / "mine.yaml").write_text(text)
        return str(tmp_path / "mine.yaml")

    return write


@pytest.mark.parametrize(
    ("profile", "device", "facts", "requests"),
    [
        ("em24", "Carlo Gavazzi EM24 RS485", METER_FACTS, 7),
        ("Carlo Gavazzi EM24 E1", "Carlo Gavazzi EM24 E1", METER_FACTS, 1),
        ("em340", "Carlo Gavazzi EM330/EM340", METER_FACTS, 4),
        ("iem3000", "Schneider iEM3000", METER_FACTS, 2),
        ("ABB A/B series", "ABB A/B series", METER_FACTS, 2),
        ("sun2000", "Huawei SUN2000", INVERTER_FACTS, 2),
        ("sun2000_meter", "Huawei SUN2000", SENSOR_FACTS, 1),
    ],
)
def test_a_profile_reads_a_device_built_from_the_table_of_facts(test_data, profile, device, facts, requests):
    with (test_data / "modbus-register-facts" / "registers.csv").open(encoding="utf-8") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file) if row["device"] == device}
    if profile == "em24":
        rows["Import"]["address"] = 0x003E  # the table doubts its own; this is the address in Victron's two drivers
    words, expected = {}, {}
    for raw, (field, name) in enumerate(facts.items(), start=700):
        if row := rows.get(name.lstrip("-")):
            packed = struct.pack(f">{CODES[row['type']]}", raw)
            parts = struct.unpack(f">{len(packed) // 2}H", packed)
            words |= dict(enumerate(parts[::-1] if row["word_order"] == "low_first" else parts, int(row["address"])))
            sign = -1 if name.startswith("-") else 1
            expected[field] = sign * raw * float(row["multiplier"]) * (1000 if row["unit"] == "kWh" else 1)
    registers = Registers(words, {"3": "holding", "4": "input"}[rows[facts["frequency"]]["function_code"]], default=0)
    values = load_profile(profile).read(registers)
    values.pop("operating_state", None)
    assert values == pytest.approx(expected)
    assert len(registers.asked) == requests


def test_only_the_profiles_that_met_a_dump_say_so():
    checked = [name for name in profile_names() if load_profile(name).checked_against_dump]
    assert checked == ["eastron_sdm230", "eastron_sdm630"]


@pytest.mark.parametrize(("code", "state"), [(0x0200, "producing"), (0xA000, "sleeping"), (0x0999, None)])
def test_huawei_s_status_becomes_an_operating_state_and_its_booting_counter_is_absent(code, state):
    fields = reading_of(Registers({32089: code}, default=0), "sun2000", connect_delay=0)
    assert (fields.get("operating_state"), "energy_export" in fields) == (state, False)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("uint16", [0xFFFF]),
        ("uint64", [0xFFFF] * 4),
        ("int16", [0x8000]),
        ("int32", [0x8000, 0]),
        ("int32", [0x7FFF, 0xFFFF]),
        ("int32", [0xFFFF, 0xFFFF]),
        ("float32", [0x7F7F, 0xFFFF]),
        ("float32", [0xFFFF, 0xFFFF]),
    ],
)
def test_a_counter_that_is_not_available_is_absent(own, kind, words):
    profile = load_profile(own(OWN + f"  energy_export: {{address: 18, type: {kind}, scale: 100}}\n"))
    assert profile.read(Registers(dict(enumerate([0xFFFF, 0xFFFF, *words], 16)))) == {"ac_power": -1}


def test_a_user_s_profile_may_number_from_one_in_hexadecimal_and_the_meter_may_set_its_word_order(own):
    profile = own(OWN.replace("16", "0x11") + "numbered_from: 1\n")
    assert reading_of(Registers({16: 1, 17: 2}), profile) == {"ac_power": 65538}
    assert reading_of(Registers({16: 1, 17: 2}), profile, word_order="low_first") == {"ac_power": 131073}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, {"ac_power": -1500, "energy_import": 1000, "energy_export": 2000}),
        ({"invert": True}, {"ac_power": 1500, "energy_import": 1000, "energy_export": 2000}),
        ({"role": "grid"}, {"grid_power": -1500, "energy_import": 1000, "energy_export": 2000}),
        ({"role": "load", "invert": True}, {"load_power": 1500, "energy_import": 2000, "energy_export": 1000}),
    ],
)
def test_the_role_names_the_power_and_invert_undoes_the_wiring(keys, expected):
    sdm120 = Registers({12: 0xC4BB, 13: 0x8000, 72: 0x3F80, 74: 0x4000}, "input", default=0)
    assert {name: value for name, value in reading_of(sdm120, "sdm120", **keys).items() if value} == expected


def test_refused_requests_are_split_once_and_a_refused_quantity_is_named():
    registers = Registers({12: 0x44BB, 13: 0x8000, 9: None, 30: None}, "input", default=0, max_request=10)
    device = load_profile("sdm120").identify(registers, "production")
    first = device.read(registers)
    tries, registers.asked = len(registers.asked), []
    assert (first["ac_power"], device.missing) == (1500, ["power_factor"])
    assert device.read(registers) == first
    assert len(registers.asked) < tries
    registers.words[12] = None
    with pytest.raises(RefusedError, match="refuses the register of ac_power"):
        device.read(registers)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ac_power", "ac_powr", "mine.yaml:4: registers.ac_powr is not a quantity. Did you mean ac_power?"),
        ("int32", "int24", "mine.yaml:4: registers.ac_power.type is int24. One of int16"),
        ("16", "0xG", "mine.yaml:4: registers.ac_power.address is 0xG. Write a whole number"),
        ("16", "65535", "runs past the last register"),
        ("16, type: int32}", "0, type: int32}\nnumbered_from: 1", "address is 0, but `numbered_from` is 1"),
        ("int32", "int32, scale: 0", "scale is 0. It multiplies"),
        ("int32}", "int32}\nstates: {fault: [3]}", "mine.yaml:5: states and the register operating_state go together"),
    ],
)
def test_a_wrong_profile_is_refused_with_its_line(own, old, new, message):
    with pytest.raises(InputError) as refusal:
        load_modbus_profile(own(OWN.replace(old, new)))
    assert message in str(refusal.value)


def test_the_only_production_meter_feeds_the_array(tmp_path):
    (path := tmp_path / "site.yaml").write_text(SITE_FILE + "meters: [{id: grid, role: grid}, {id: inverter}]")
    assert load_site(path).array_meters == ["inverter"]


@pytest.mark.parametrize(
    ("meters", "message"),
    [
        ("meters: [{id: a, role: grid}]", "meters has no production meter"),
        ("    meter: a\nmeters: [{id: a, role: load}, {id: b}]", "not under `meters` as a production meter"),
        ("meters: [{id: a, profile: tasmota}]", "give its `topic`"),
        ("meters: [{id: a, profile: abb}]", "Choose from: abb_ab_series."),
        ("meters: [{id: a, profile: sunspec, topic: a/b}]", "Choose from: opendtu, tasmota."),
        ("meters: [{id: a, profile: tasmota, topic: tele/+/SENSOR}]", "with no + or #"),
        ("meters: [{id: a, profile: tasmota, topic: a/b, unit: 3}]", "meters[0].unit is for Modbus"),
        ("meters: [{id: a, quirks: [off_at_night]}]", "quirks are for a simulated device"),
        (
            "meters: [{id: south, profile: sdm630, connect: 'rtu:///dev/null'},"
            " {id: b, profile: sdm630, connect: 'rtu:///dev/null?baud=2400'}]",
            "A line has one setting",
        ),
    ],
)
def test_a_wrong_meter_is_refused_with_one_message(tmp_path, meters, message):
    (path := tmp_path / "site.yaml").write_text(SITE_FILE + meters)
    with pytest.raises(InputError) as refusal:
        load_site(path)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_profile_is_of_a_meter_or_of_a_weather_station(tmp_path):
    (tmp_path / "cell.yaml").write_text(STATION)
    assert load_profile("cell.yaml", tmp_path, Weather).read(lambda *_: [8123]) == {"poa_global": 812.3}
    with pytest.raises(InputError, match="of a weather station, not of a meter"):
        load_profile("cell.yaml", tmp_path)
    with pytest.raises(InputError, match="of a meter, not of a weather station"):
        load_profile("sdm630", kind=Weather)
    (tmp_path / "cell.yaml").write_text(STATION + "  ac_power: {address: 1, type: int16}\n")
    with pytest.raises(InputError, match=r"cell.yaml:5: registers.ac_power is not a quantity of a weather station"):
        load_profile("cell.yaml", tmp_path, Weather)
