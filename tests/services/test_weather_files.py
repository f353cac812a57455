import logging
import random
import re
import threading
from datetime import UTC, datetime, timedelta

import pandas as pd

from pvbus.bus.board import StatusBoard
from pvbus.clock import ReplayClock
from pvbus.messages import Weather
from pvbus.settings import Settings
from pvbus_cli.stack import Stack
from support.clients import Subscriber
from support.ingester import as_stored, ingest, of_kind
from support.plants import NOON, after, make_site
from support.records import SANDIA, SANDIA_COLUMNS, SANDIA_FILE
from support.servers import eventually

WEATHER, STATUS = "pvbus/v1/roof/weather/station", "pvbus/v1/roof/status/station"
LATER = datetime(2025, 1, 1, tzinfo=UTC)
ROWS = "time,ghi\n2024-06-01 12:00,800\n2024-06-01 12:10,810\n"


def test_a_file_is_followed_as_it_appears_grows_and_is_corrected(mosquitto, tmp_path):
    path, settings = tmp_path / "weather.csv", Settings(broker=mosquitto.url, data_dir=tmp_path)
    site = make_site(weather=[{"id": "station", "file": path, "label": "end", "poll_interval": 0.1}])
    with Subscriber(mosquitto.url) as tool:
        with Stack(site, settings) as stack:
            stack.start("recorder", "weather-ingester")
            eventually(lambda: any("no such file" in status["detail"] for status in tool.on(STATUS)))
            path.write_text(ROWS + "2024-06-01 12:20,8")  # the logger is in mid-line
            tool.wait_for(WEATHER, time="2024-06-01T10:00:00Z", interval=600, ghi=810)
            path.write_text(ROWS + "2024-06-01 12:20,820\n")
            tool.wait_for(WEATHER, ghi=820)
            eventually(lambda: not stack.running["weather-ingester"].backlog)
        with Stack(site, settings) as stack:
            path.write_text(ROWS + "2024-06-01 12:20,820\n2024-06-01 12:30,830\n")
            stack.start("recorder", "weather-ingester")
            tool.wait_for(WEATHER, ghi=830)
            assert [row["ghi"] for row in tool.on(WEATHER)] == [800, 810, 820, 830]
            path.write_text(path.read_text().replace("810", "815"))
            tool.wait_for(WEATHER, ghi=815)


def toa5(times, values):
    header = ['"TOA5","roof","CR1000"', '"TIMESTAMP","RECORD","GHI_Avg"', '"TS","RN","W/m^2"', '"","","Avg"']
    rows = [f'"{time:%Y-%m-%d %H:%M:%S}",0,{value}' for time, value in zip(times, values, strict=True)]
    return "".join(f"{line}\r\n" for line in header + rows)


def follow(site, folder, texts, now=LATER):
    """What is published while the file takes each of these forms in turn."""
    messages = []
    for text in texts:
        site.weather[0].file.write_text(text, newline="")
        messages += ingest(site, folder, now, now)
    return messages


def test_a_logger_s_file_gives_the_same_rows_and_flags_in_any_pieces(test_data, tmp_path):
    lines = (test_data / SANDIA_FILE).read_text().splitlines(keepends=True)
    for n in range(600, 760):
        lines[n] = re.sub(r"^([^,]*,[^,]*),[^,]*", r"\1,612.4", lines[n])
    text, path = "".join(lines), tmp_path / "met.dat"
    site = make_site(SANDIA, weather=[{"id": "station", "file": path, "columns": SANDIA_COLUMNS}])
    cuts = [*sorted(random.Random(1).sample(range(len(text)), 5)), len("".join(lines[:650])) + 30, len(text)]
    pieces = as_stored(follow(site, tmp_path, [text[:cut] for cut in sorted(cuts)]))
    (tmp_path / "state.sqlite").unlink()
    assert pieces == as_stored(follow(site, tmp_path, [text]))
    assert sum(row.flags == "ghi:stuck" for row in pieces.values()) == 160


def test_a_correction_clears_the_flag_in_the_store(store, tmp_path):
    site = make_site(weather=[{"id": "station", "file": tmp_path / "weather.csv"}])
    for text, flags in (ROWS.replace("810", "8100"), "ghi:limits"), (ROWS, ""):
        store.write(of_kind("weather", follow(site, tmp_path, [text])))
        assert [row.flags for row in store.read(Weather, "roof", "station")] == ["", flags]


def test_the_hour_that_comes_twice_is_told_apart_while_it_is_being_written(tmp_path):
    site = make_site(weather=[{"id": "station", "file": tmp_path / "met.dat"}])
    ends = pd.date_range("2024-10-26T23:00Z", periods=10, freq="20min")
    texts = [toa5(ends[:count].tz_convert("Europe/Rome"), range(count)) for count in range(1, 11)]
    rows = as_stored(follow(site, tmp_path, texts))
    assert [(time + timedelta(minutes=20), row.ghi) for time, row in rows.items()] == [(ends[n], n) for n in range(10)]


def test_a_file_a_day_is_followed_and_a_broken_one_holds_up_no_other(tmp_path):
    site = make_site(weather=[{"id": "station", "file": tmp_path / "met [roof] *.dat", "timezone": "UTC"}])
    ends = pd.date_range("2024-06-01T23:40Z", periods=4, freq="10min")
    (tmp_path / "met [roof] 1.dat").write_text(toa5(ends[:2], [1, 2]))
    (tmp_path / "met [roof] 2.dat").write_text("<html>\n")
    (tmp_path / "met [roof] 3.dat").write_text(toa5(ends[2:], [3, '"NAN"']) + "\n")
    (tmp_path / "met [roof] 4.dat").write_text(toa5([], []))
    messages = ingest(site, tmp_path, ends[-1], ends[-1])
    assert [row.ghi for row in of_kind("weather", messages)] == [1, 2, 3]
    assert (messages[-1].state, messages[-1].role) == ("online", "device")
    assert "2.dat: this is a web page" in messages[-1].detail


def test_a_logger_that_has_stopped_is_offline(tmp_path):
    site = make_site(weather=[{"id": "station", "file": tmp_path / "weather.csv"}])
    status = follow(site, tmp_path, [ROWS])[-1]
    assert (status.state, status.detail) == ("offline", "The last row ends at 2024-06-01 10:20 UTC.")


def test_a_status_is_sent_on_a_change_and_each_minute():
    board = StatusBoard("roof", clock := ReplayClock(NOON, after(100), users=1), logging.getLogger())
    board.online("station")
    counts = [clock.wait_until(after(now), threading.Event()) and len(board.take()) for now in (0, 59, 60, 61)]
    assert counts == [1, 0, 1, 0]
    board.offline("station", "It is off.")
    assert [status.state for status in board.take()] == ["offline"]
