"""Expected values are from Mariotti's chapter 4, or worked by hand."""

import numpy as np
import pytest

from pvbus.errors import InputError
from pvbus.models.gallo import calibrate
from pvbus.models.samples import averaged, samples_of
from pvbus.site import WeatherSource
from support.plants import frame
from support.records import measured_day

HOUR = "2024-06-01T10:00Z"
ADC_STEP = 0.015625  # mV


def station(**gallo):
    return WeatherSource(id="gallo", gallo=gallo)


def test_the_paper_s_millivolts_give_its_temperature_and_irradiance():
    weather = samples_of(station(), frame(HOUR, 2, 60, ch1=[1034, 1194], ch2=[71.7, ADC_STEP], ch3=50, ch4=50))
    assert weather["temp_air"].tolist() == pytest.approx([0, -30], abs=1)
    assert weather["ghi"].tolist() == [1000, 0.22]
    assert "poa_global" not in weather


def test_calibrated_cells_give_the_global_and_a_vertical_plane_and_never_the_diffuse():
    source = station(ch3=96.75, ch4=97.95)
    weather = samples_of(source, frame(HOUR, 1, 60, ch2=0, ch3=48.375, ch4=19.59))
    assert weather.iloc[0].to_dict() == {"interval": 60, "ghi": 500, "poa_global": 200}
    assert source.plane == (90, 180)


def test_the_temperature_coefficient_is_applied_unless_the_thermometer_is_broken():
    samples = frame(HOUR, 2, 60, ch1=[1034 - 5.5 * 45, 0], ch2=71.7 * 1.01)
    assert samples_of(station(alpha_isc=0.05), samples)["ghi"].tolist() == [1000, 1010]


@pytest.mark.parametrize("interval", [0, 60])
def test_an_hour_is_the_mean_of_its_minutes_if_it_has_most_of_them(interval):
    minutes = frame(HOUR, 180, 60, interval, ghi=np.arange(180), temp_air=20)
    minutes.loc[minutes.index[60:70], "ghi"] = np.nan
    minutes.loc[minutes.index[5], "temp_air"] = 188  # the thermometer's wire came loose
    hours = averaged(station(), minutes.iloc[:150])
    assert hours.to_dict("list") == {"interval": [3600] * 2, "ghi": [29.5, 94.5], "temp_air": [20, 20]}
    assert hours.index[0] == minutes.index[0]
    assert averaged(station(), hours).equals(hours)


def millivolts(irradiance, at_1000, seed):
    noise = np.random.default_rng(seed).normal(0, 0.05, len(irradiance))
    return np.round((irradiance.to_numpy() * at_1000 / 1000 + noise) / ADC_STEP) * ADC_STEP


def test_calibration_finds_a_cell_s_signal_despite_noise_and_a_shadow(test_data):
    ghi = measured_day(test_data)["ghi"]
    cell = millivolts(ghi, 64.5 * 1.5, 1)  # the paper's cell gives 64.5 mA, into 1.5 ohm
    cell[700:730] *= 0.2
    assert calibrate(cell, millivolts(ghi, 71.7, 2), 71.7).signal_mv == pytest.approx(96.75, rel=0.001)


def test_calibration_refuses_a_cell_in_another_plane_a_dead_one_and_a_dull_day(test_data):
    day = measured_day(test_data)
    reference = millivolts(day["ghi"], 71.7, 2)
    with pytest.raises(InputError, match="both cells in one plane"):
        calibrate(millivolts(day["dni"], 97.95, 1), reference, 71.7)
    with pytest.raises(InputError, match="Check its wiring"):
        calibrate(reference * 0, reference, 71.7)
    with pytest.raises(InputError, match="it has 0 samples"):
        calibrate(reference / 10, reference / 10, 71.7)
