import pytest

from pvbus.errors import InputError
from pvbus.site import load_site
from support.plants import SITE_FILE


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, encoding="utf-8"):
        (tmp_path / "site.yaml").write_text(text, encoding=encoding)
        return load_site("site.yaml")

    return load


def test_a_minimal_site_has_one_meter_and_one_weather_source(load):
    site = load(SITE_FILE)
    assert (site.meter_of(site.arrays[0]), site.weather_of(site.arrays[0])) == ("meter", ["weather"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(load, encoding):
    assert load(f"{SITE_FILE}    name: Tettò\n".replace("\n", "\r\n"), encoding).arrays[0].name == "Tettò"


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(InputError, match=r"site\.yaml:7: this line is not UTF-8"):
        load(f"{SITE_FILE}    name: Крыша\n", "cp1251")


@pytest.mark.parametrize("word", ["no", "010", "1.10"])
def test_an_id_stays_as_written(load, word):
    assert load(SITE_FILE.replace("id: south", f"id: {word}")).arrays[0].id == word


def test_anchors_and_merges_work(load):
    site = load(SITE_FILE.replace("- id: south", "- &a\n    id: south") + "  - {<<: *a, id: west, azimuth: 270}\n")
    assert [(array.id, array.tilt, array.azimuth) for array in site.arrays] == [("south", 30, 180), ("west", 30, 270)]


def test_paths_are_relative_to_the_site_file(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE_FILE + "weather: [{id: station, file: w.csv}]")
    assert load_site(tmp_path / "site.yaml").weather[0].file == tmp_path / "w.csv"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "azimuth: 180",
            "azimuth: -30",
            "site.yaml:5: arrays[0].azimuth is -30. Azimuth runs from 0 to 360, east of north; "
            "30 degrees east of south is 150.",
        ),
        ("azimuth:", "azimut:", "site.yaml:5: arrays[0].azimut is not a known key. Did you mean azimuth?"),
        ("    tilt: 30\n", "", "site.yaml:3: arrays[0].tilt is missing. Tilt runs from 0"),
        ("tilt: 30", "tilt: 120", "site.yaml:4: arrays[0].tilt is 120. Tilt runs from 0"),
        ("tilt: 30", "tilt: 30\n    tilt: 20", "site.yaml:5: arrays[0].tilt is given twice"),
        ("1000", "6 kWp", "site.yaml:6: arrays[0].peak_power is 6 kWp. Write a plain number"),
        ("1000", "nan", "site.yaml:6: arrays[0].peak_power is nan"),
        ("45.06", "45,06", "site.yaml:1: site.06 is not a known key. If it is the end of a number"),
        ("Europe/Rome", "Rome", "site.yaml:1: site.timezone is Rome. Did you mean Europe/Rome?"),
        ("id: south", "id: south/roof", "site.yaml:3: arrays[0].id is south/roof. An id is part of MQTT topics"),
        ("1000", "1000\n    gamma_pmp: -0.0045", "site.yaml:7: arrays[0].gamma_pmp is -0.0045. It is in %/K"),
        ("1000", "1000\n    meter: metre", "site.yaml:7: arrays[0].meter is metre, which is not under `meters`. Did"),
        ("1000", "1000\nmeters: [{id: a}, {id: b}]", "site.yaml:3: arrays[0].meter is missing. Choose from: a, b."),
        ("1000", "1000\nmeters: [{id: a}, {id: a}]", "site.yaml:7: meters[1].id is a again"),
        ("1000", "1000\nmeters: [{id: a, profile: sdm630}]", "site.yaml:7: meters[0].connect is missing"),
        (
            "1000",
            "1000\nmeters: [{id: a, profile: sdm603, connect: 'tcp://127.0.0.1'}]",
            "site.yaml:7: meters[0].profile is sdm603. There is no profile called sdm603. Did you mean sdm630?",
        ),
        (
            "1000",
            "1000\nmeters: [{id: a, profile: sdm630, connect: 127.0.0.1}]",
            "site.yaml:7: meters[0].connect is 127.0.0.1. Write tcp://HOST:PORT",
        ),
        ("    tilt", "\ttilt", "site.yaml:4: this is not valid YAML"),
        ("Rome}", "Rome", "site.yaml:1: this is not valid YAML"),
        (SITE_FILE, "", "site.yaml:1: site is missing"),
        (SITE_FILE, "&a [*a]", "site.yaml: the file nests too deeply"),
    ],
)
def test_a_wrong_file_is_refused_with_line_key_and_advice(load, old, new, message):
    with pytest.raises(InputError) as raised:
        load(SITE_FILE.replace(old, new))
    assert str(raised.value).startswith(message)
