"""Real SMA dumps, and devices whose registers pysunspec2's own encoder lays out."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sunspec2.device import Model

from pvbus.devices import SunSpec
from pvbus.devices.modbus import DeviceError, RefusedError
from pvbus.messages import Reading
from support.devices import Registers, captures, dumped, reading_of
from support.plants import NOON

LISTED_AS = {
    "ac_power": "W",
    "ac_voltage": "PhVphA",
    "ac_current": "A",
    "frequency": "Hz",
    "apparent_power": "VA",
    "reactive_power": "VAr",
    "power_factor": "PF",
    "energy_export": "WH",
    "temp_inverter": "TmpCab",
}
PHASE_POINTS = {"PhVphA": 230.1, "PhVphB": 231.2, "PhVphC": 232.3, "AphA": 5.1, "AphB": 5.2, "AphC": 5.3}
AC_POINTS = {"W": 3400, "VA": 3500, "A": 15.6, "Hz": 50.02, "PF": 97.1, **PHASE_POINTS}
FACTORS = {"W_SF": 0, "VA_SF": 1, "A_SF": -1, "V_SF": -1, "Hz_SF": -2, "PF_SF": -1}
AC_FIELDS = {"ac_power": 3400, "apparent_power": 3500, "frequency": 50.02, "power_factor": 0.971}
ONE_PHASE = {"ac_voltage": 230.1, "ac_current": 15.6}
PHASES = {f"ac_voltage_l{n + 1}": 230.1 + 1.1 * n for n in range(3)}
PHASES |= {f"ac_current_l{n + 1}": 5.1 + 0.1 * n for n in range(3)}


def model(id, **points):
    built = Model(id)
    for name in sorted(points, key=lambda name: not name.endswith("_SF")):
        if name in built.points:
            built.points[name].cvalue = points[name]
    packed = built.get_mb()
    words = list(struct.unpack(f">{len(packed) // 2}H", packed))
    return [id, len(words) - 2, *words[2:]]


def inverter(id=103, **points):
    return model(id, **FACTORS | AC_POINTS | {"WH": 1234500, "WH_SF": 2, "St": 4} | points)


def meter(id=203, **points):
    return model(id, **FACTORS | AC_POINTS | {"TotWhImp": 7000, "TotWhExp": 9000, "TotWh_SF": 0} | points)


def inputs(count):
    """Input n has n A, 300 + n V and 100 n W."""
    blocks = [[n, *[0] * 8, 10 * n, 300 + n, 10 * n, *[0] * 8] for n in range(1, count + 1)]
    return [160, 8 + 20 * count, 0xFFFF, 0, 1, 0x8000, 0, 0, count, 0, *(word for block in blocks for word in block)]


def device(*models, base=40000, end=(0xFFFF, 0), common=None, **limits):
    chain = [common or model(1, Mn="Maker", Md="One"), *models, end]
    return Registers(dict(enumerate([0x5375, 0x6E53, *(word for part in chain for word in part)], base)), **limits)


def values_of(registers, role="production"):
    return SunSpec().identify(registers, role).read(registers)


@pytest.mark.parametrize("name", ["2023", "2025_day", "2025_night"])
def test_an_sma_dump_decodes_to_its_listed_values(test_data, name):
    (capture,) = captures(test_data, f"sma_sb36_{name}")
    main, strings = capture["expected"]["Model 101"], capture["expected"]["Model 160"]
    listed = {field: main[point] for field, point in LISTED_AS.items()}
    for field, point in {"dc_power": "DCW", "dc_voltage": "DCV", "dc_current": "DCA"}.items():
        listed |= {f"{field}_{n + 1}": strings[f"Module_{n}_{point}"] for n in range(6)}
    expected = {field: float(value[0]) for field, value in listed.items() if value}
    if main["St"] == ["MPPT"]:
        expected |= {"operating_state": "producing", "dc_power": expected["dc_power_1"] + expected["dc_power_2"]}
    assert reading_of(dumped(capture), "sunspec") == expected
    assert (list(expected) == ["energy_export"]) == (name == "2025_night")


def test_an_sma_inverter_is_named_and_then_polled_in_three_requests(test_data):
    registers = dumped(captures(test_data, "sma_sb36_2025_day")[0])
    found = SunSpec().identify(registers, "production")
    registers.asked.clear()
    found.read(registers)
    assert found.identity.startswith("SMA SB3.6-1AV-41, version 4.01.15.R")
    assert len(registers.asked) == 3


@pytest.mark.parametrize("id", [101, 102, 103, 111, 112, 113])
def test_every_inverter_model_is_read(id):
    own = {"energy_export": 1234500, "operating_state": "producing"}
    expected = AC_FIELDS | own | (ONE_PHASE if id in (101, 111) else PHASES)
    assert reading_of(device(inverter(id)), "sunspec") == pytest.approx(expected)


@pytest.mark.parametrize("id", [201, 202, 203, 204, 211, 212, 213, 214])
def test_every_meter_model_is_read(id):
    expected = AC_FIELDS | {"energy_import": 7000, "energy_export": 9000} | (ONE_PHASE if id in (201, 211) else PHASES)
    assert reading_of(device(meter(id)), "sunspec") == pytest.approx(expected)


@pytest.mark.parametrize("base", [0, 40000, 50000])
@pytest.mark.parametrize("end", [(0xFFFF, 0), (0, 0), ()])
@pytest.mark.parametrize("common_length", [65, 66])
def test_discovery_steps_over_vendor_models_wherever_the_chain_starts_and_however_it_ends(base, end, common_length):
    common = [1, common_length, *model(1, Mn="Maker")[2 : 2 + common_length]]
    vendors = [64110, 300, *[101] * 300], [64111, 0]
    assert values_of(device(*vendors, inverter(), base=base, end=end, common=common))["ac_power"] == 3400


def test_the_role_picks_the_inverter_or_the_meter_of_one_unit_and_solaredge_s_sign_is_turned():
    both = device(inverter(), model(1, Mn="SolarEdge"), meter(W=1200))
    assert reading_of(both, "sunspec")["ac_power"] == 3400
    grid = reading_of(both, "sunspec", role="grid")
    assert (grid["grid_power"], grid["energy_import"], "ac_power" in grid) == (-1200, 7000, False)
    with pytest.raises(RefusedError, match="models 1, 103, and none of a meter"):
        values_of(device(inverter()), "grid")


def test_a_scale_factor_that_changes_at_dusk_is_read_with_its_value():
    registers = device(inverter(W=3400, W_SF=0))
    found = SunSpec().identify(registers, "production")
    registers.words = device(inverter(W=34.5, W_SF=-2)).words
    assert found.read(registers)["ac_power"] == 34.5


def test_a_scale_factor_that_changes_between_two_requests_gives_no_value_rather_than_a_wrong_one():
    before, after = (device(inverter(W=power, W_SF=sf), max_request=2) for power, sf in [(340, 0), (34.5, -2)])
    found = SunSpec().identify(device(inverter()), "production")
    assert found.read(before)["ac_power"] == 340
    before.asked.clear()
    found.read(before)
    powers = set()
    for change in range(len(before.asked) + 1):
        moments = iter([before] * change)
        powers.add(found.read(lambda *request, moments=moments: next(moments, after)(*request)).get("ac_power"))
    assert powers == {340, None, 34.5}


@pytest.mark.parametrize(
    ("id", "offset", "words", "field"),
    [
        (103, 14, [0x8000], "ac_power"),
        (103, 15, [0x8000], "ac_power"),  # its scale factor
        (103, 16, [0xFFFF], "frequency"),
        (103, 24, [0, 0], "energy_export"),
        (103, 24, [0xFFFF, 0xFFFF], "energy_export"),
        (113, 22, [0x7FC0, 0], "ac_power"),
        (113, 32, [0, 0], "energy_export"),
    ],
)
def test_not_implemented_is_absent_and_never_scaled(id, offset, words, field):
    registers = inverter(id)
    registers[offset : offset + len(words)] = words
    assert reading_of(device(inverter(id)), "sunspec").keys() - reading_of(device(registers), "sunspec").keys() == {
        field
    }


@pytest.mark.parametrize(("power", "shown", "fraction"), [(3400, 97.1, 0.971), (3400, -0.97, -0.97), (28, 0.8, 0.008)])
def test_power_factor_is_a_fraction_however_it_comes(power, shown, fraction):
    assert reading_of(device(inverter(W=power, PF=shown, PF_SF=-2)), "sunspec")["power_factor"] == fraction


@pytest.mark.parametrize(("percent", "is_on", "state", "limit"), [(70, 1, 4, 3500), (70, 0, 4, None), (0, 1, 5, 0)])
def test_a_power_limit_is_in_watts_while_it_is_in_force(percent, is_on, state, limit):
    controls = model(123, WMaxLimPct=percent, WMaxLimPct_SF=-2, WMaxLim_Ena=is_on)
    values = values_of(device(inverter(St=state), model(121, WMax=5000, WMax_SF=1), controls))
    assert values.get("power_limit") == limit
    assert values["operating_state"] == {4: "producing", 5: "throttled"}[state]


def test_twelve_inputs_are_read_although_they_exceed_one_request():
    values = values_of(device(inverter(), inputs(12)))
    assert (values["dc_current_12"], values["dc_voltage_12"], values["dc_power_12"]) == (12, 312, 1200)
    assert values["dc_power"] == 7800


def test_models_that_move_under_a_running_reader_are_not_misread():
    registers = device(inverter(), inputs(2))
    found = SunSpec().identify(registers, "production")
    registers.words = device(inputs(2), inverter()).words
    with pytest.raises(DeviceError, match="have moved"):
        found.read(registers)


@settings(max_examples=150)
@given(st.dictionaries(st.integers(40002, 40230), st.integers(0, 0xFFFF) | st.sampled_from([0x7F7F, 0x8000, 0xFFFF])))
def test_damaged_registers_give_a_valid_reading_or_a_device_error(damage):
    registers = device(inverter(113), model(123), inputs(2))
    registers.words |= damage
    try:
        values = values_of(registers)
    except DeviceError:
        return
    assert Reading.from_fields("roof", "meter", NOON, values).to_fields() == values | {"interval": 0}
