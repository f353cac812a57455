import pytest

from pvbus.devices import load_profile
from pvbus.errors import InputError
from pvbus.messages import Weather

STATION = "name: Cell\ntable: input\nregisters:\n  poa_global: {address: 0, type: uint16, scale: 0.1}\n"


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
