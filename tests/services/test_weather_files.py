from pvbus.settings import Settings
from pvbus_cli.stack import Stack
from support.clients import Subscriber
from support.plants import make_site
from support.servers import eventually

WEATHER, STATUS = "pvbus/v1/roof/weather/station", "pvbus/v1/roof/status/weather-ingester"
ROWS = "time,ghi\n2024-06-01 12:00,800\n2024-06-01 12:10,810\n"


def test_a_file_is_followed_as_it_appears_grows_and_is_corrected(mosquitto, tmp_path):
    path, settings = tmp_path / "weather.csv", Settings(broker=mosquitto.url, data_dir=tmp_path)
    site = make_site(weather=[{"id": "station", "file": path, "label": "end", "poll_interval": 0.1}])
    with Subscriber(mosquitto.url) as tool:
        with Stack(site, settings) as stack:
            stack.start("recorder", "weather-ingester")
            eventually(lambda: any("cannot read" in status["detail"] for status in tool.on(STATUS)))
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
