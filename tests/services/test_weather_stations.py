"""Stations are simulated, on a real Modbus socket. Their register values are from the makers' manuals."""

import pytest

from pvbus.bus.embedded import free_port
from pvbus.devices import Address
from pvbus.devices.errors import DeviceError
from pvbus.devices.modbus import serve
from support.ingester import as_stored, ingest, of_kind
from support.plants import NOON, after, make_site


@pytest.fixture
def poll(tmp_path):
    def run(sources, devices, seconds):
        """Each device gives its words by address, from the seconds since noon."""
        url, clocks = f"tcp://127.0.0.1:{free_port()}", []

        def answering(device):
            return lambda _table, span: [device((clocks[0].now() - NOON).total_seconds())[at] for at in span]

        site = make_site(weather=[{"id": "cell", "connect": url, "profile": "imt_si"} | keys for keys in sources])
        with serve(Address.parse(url), {unit: answering(device) for unit, device in devices.items()}):
            return ingest(site, tmp_path, NOON, after(seconds), clocks.append)

    return run


@pytest.mark.parametrize(
    ("keys", "words", "values"),
    [
        ({"profile": "imt_si"}, {0: 15000}, {"poa_global": 1500}),
        ({"profile": "imt_siair"}, {0: 0, 8: 0x10000 - 400}, {"poa_global": 0, "temp_air": -40}),
        ({"profile": "imt_siwind"}, {0: 10, 3: 800, 8: 5}, {"poa_global": 1, "wind_speed": 80, "temp_air": 0.5}),
        ({"profile": "imt_simodule"}, {0: 10, 8: 900}, {"poa_global": 1, "temp_module": 90}),
        ({"profile": "sr05"}, {2: 0x0001, 3: 0x7C4F}, {"poa_global": 973.59}),
        ({"profile": "sr05", "tilt": 0}, {2: 0xFFFF, 3: 0xFF38}, {"ghi": -2}),
    ],
)
def test_each_profile_decodes_its_manual_s_values(poll, keys, words, values):
    sample = as_stored(poll([keys], {1: lambda _: words}, 1))[NOON]
    assert sample.to_fields() == {"interval": 0, "flags": ""} | values


def test_a_silent_station_leaves_a_gap_and_does_not_stop_its_neighbour(poll):
    def flaky(seconds):
        if 20 <= seconds < 40:
            raise DeviceError
        return {0: 5000}

    messages = poll([{}, {"id": "other", "unit": 2}], {1: flaky, 2: lambda _: {0: 7000}}, 55)
    times = {name: [m.time for m in of_kind("weather", messages) if m.source == name] for name in ("cell", "other")}
    assert times["cell"][:4] == [after(seconds) for seconds in (0, 10, 40, 50)]
    assert times["other"][:6] == [after(seconds) for seconds in range(0, 60, 10)]
    assert [m.state for m in of_kind("status", messages) if m.source == "cell"] == ["online", "offline", "online"]


def test_samples_are_averaged_over_periods_of_the_clock(poll):
    means = as_stored(poll([{"average": 60}], {1: lambda seconds: {0: int(10 * seconds)}}, 130))
    assert [(row.time, row.interval, row.poa_global) for row in means.values()] == [(NOON, 60, 25), (after(60), 60, 85)]


def test_a_cell_that_freezes_is_flagged_back_to_when_it_froze(poll):
    messages = poll([{"poll_interval": 600}], {1: lambda seconds: {0: int(5001 + min(seconds, 1200))}}, 7200)
    assert [row.flags for row in as_stored(messages).values()] == [""] * 2 + ["poa_global:stuck"] * 11
    assert "poa_global:stuck" in of_kind("status", messages)[-1].detail
