import numpy as np
import pytest
from pvlib import inverter as sandia
from pvlib import pvsystem

from pvbus.errors import InputError
from pvbus.models.inverter import CEC, EUROPEAN, QuadraticInverter
from pvbus.models.temperature import modelled_temperature, nost
from pvbus.site import Array


def array(**keys):
    return Array(id="roof", tilt=30, azimuth=180, peak_power=6000, **keys)


def test_the_inverter_of_grossos_figure_1_25_balances_its_power():
    inverter = QuadraticInverter(100e3, constant=0.002, linear=0.005, quadratic=0.02)
    # 50 kW + 0.2 kW + 0.005 x 50 kW + 0.0002/kW x (50 kW)^2
    np.testing.assert_allclose(inverter.ac_power([50_950, 150, -5, 150e3, np.nan]), [50e3, 0, 0, 100e3, np.nan])
    assert inverter.unclipped(123_680) == pytest.approx(120e3)


def test_weighted_efficiencies_by_hand():
    inverter = QuadraticInverter(1, constant=0.01, linear=0, quadratic=0)
    european = 0.03 * 5 / 6 + 0.06 * 10 / 11 + 0.13 * 20 / 21 + 0.1 * 30 / 31 + 0.48 * 50 / 51 + 0.2 * 100 / 101
    cec = 0.04 * 10 / 11 + 0.05 * 20 / 21 + 0.12 * 30 / 31 + 0.21 * 50 / 51 + 0.53 * 75 / 76 + 0.05 * 100 / 101
    assert [inverter.weighted_efficiency(weights) for weights in (EUROPEAN, CEC)] == pytest.approx([european, cec])


def test_a_fit_to_a_real_inverters_sandia_model_ignores_its_clipping_and_its_nights():
    real = pvsystem.retrieve_sam("cecinverter")["SMA_America__SB5000US__240V_"]
    dc_power = np.linspace(0, 1.3 * real["Pdco"], 200)
    ac_power = sandia.sandia(real["Vdco"], dc_power, real)
    fitted = QuadraticInverter.fit(dc_power, ac_power, real["Paco"])
    assert fitted.ac_power(dc_power) == pytest.approx(ac_power.clip(min=0), abs=0.001 * real["Paco"])
    with pytest.raises(InputError, match="swapped"):
        QuadraticInverter.fit(ac_power[20:], dc_power[20:], real["Paco"])


def test_an_inverter_clips_only_at_a_stated_limit():
    inverter = QuadraticInverter.for_array(array(inverter={"curve": {10: 0.94, 50: 0.97, 100: 0.965}}))
    assert inverter.ac_power(7000) > 6600


def test_an_inverter_passes_through_the_site_files_curve():
    inverter = QuadraticInverter.for_array(
        array(inverter={"max_power": 5000, "curve": {10: 0.94, 50: 0.97, 100: 0.965}})
    )
    assert inverter.ac_power([500 / 0.94, 2500 / 0.97, 7000]) == pytest.approx([500, 2500, 5000])


@pytest.mark.parametrize(
    ("temperature", "expected"),
    [
        ({}, [10 + 800 / (25 + 3 * 6.84), 10 + 800 / (25 + 6.84), 10]),
        ({"u0": 20, "u1": 0}, [50, 50, 10]),
        ({"model": "noct", "nominal": 45}, [35, 35, 10]),
        ({"model": "nost", "nominal": 38.9}, [28.9, 28.9, 10]),
    ],
)
def test_module_temperature_in_wind_in_unknown_wind_and_at_night(temperature, expected):
    poa_global, wind_speed = np.array([800.0, 800, -4]), np.array([3, np.nan, 3])
    found = modelled_temperature(array(temperature=temperature), poa_global, np.full(3, 10.0), wind_speed)
    assert found == pytest.approx(expected)


def test_nost_of_row_21_of_mariottis_table_3_15():
    assert nost(868, 23.4, 45.7) == pytest.approx(40.6, abs=0.05)
