"""The models against the tables of Mariotti, Grosso and the Trento exercise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from pvbus.errors import InputError
from pvbus.models.power import MODELS, Errors
from pvbus.models.power.scores import try_on_measurements
from pvbus.models.power.validation import points_of, validate
from pvbus.models.temperature import modelled_temperature
from pvbus.site import Array, Module
from pvbus.site.module import load_module

EXAMPLE = Path(__file__).parents[2] / "examples/pramac-mcph105"
PRAMAC = load_module(str(EXAMPLE / "datasheet.yaml"))
FIELD = pd.read_csv(EXAMPLE / "field.csv", index_col="row")
TABLE_3_14 = [row for row in range(21, 48) if row not in (24, 41)]


@pytest.mark.parametrize(
    ("name", "watts"),
    [
        ("green", [104.78, 79.25, 55.07, 32.67, 13.00]),
        ("isaac", [105.30, 84.51, 63.19, 41.37, 19.25]),
        ("zenit", [104.96, 84.53, 63.23, 41.30, 19.28]),
    ],
)
def test_the_datasheet_gives_mariottis_powers(name, watts):
    assert MODELS[name].from_datasheet(PRAMAC).power([1000, 800, 600, 400, 200], 25) == approx(watts, abs=0.005)


def test_the_datasheet_gives_mariottis_coefficients():
    isaac = MODELS["isaac"].from_datasheet(PRAMAC)
    assert (isaac.c0, isaac.c1) == approx((-2.288, -4.414), abs=0.0005)
    assert MODELS["green"].from_datasheet(PRAMAC).n_cells == approx(859.23, abs=0.005)


def test_isaac_follows_the_temperature_as_in_table_3_11():
    power = MODELS["isaac"].from_datasheet(PRAMAC).power(1000, [24.1, 35.6, 45.9, 59.3])
    assert power == approx([105.6, 102.2, 99.1, 94.8], abs=0.05)


@pytest.mark.parametrize(
    ("gamma_pmp", "percent"),
    [
        (-0.41, {"green": 22.87, "zenit": 27.40, "isaac": 31.44}),  # the thesis took the coefficient of voltage
        (-0.29, {"green": 26.35, "zenit": 31.01, "isaac": 31.44}),
    ],
)
def test_the_datasheet_overstates_the_field_as_in_table_3_16(gamma_pmp, percent):
    trials = try_on_measurements(PRAMAC.model_copy(update={"gamma_pmp": gamma_pmp}), points_of(FIELD.loc[TABLE_3_14]))
    found = {trial.model.name: trial.errors.mape_percent for trial in trials if trial.model.name in percent}
    assert found == approx(percent, abs=0.02)


def test_error_statistics_are_those_of_table_3_12():
    measured = np.array([109.0, 107.1, 105.3, 103.7, 101.6, 100.1, 98.2, 95.6])
    errors = Errors.between(np.array([105.2, 102.9, 100.2, 98.1, 95.8, 93.9, 92.3, 90.0]), measured)
    assert (errors.mape_percent, errors.max_percent, errors.min_percent) == approx((5.18, 6.19, 3.49), abs=0.005)
    assert errors.bias_percent == approx(-5.18, abs=0.005)


def test_validation_keeps_the_papers_rows_and_row_24_and_finds_the_true_rating():
    result = validate(PRAMAC, FIELD)
    assert set(FIELD.index) - set(result.dropped.index) == {*TABLE_3_14, 24}
    assert (result.means["nost"], result.means["v_oc"]) == approx((38.9, 126.6), abs=0.05)
    assert 1.03 <= result.means["i_sc"] <= 1.04
    assert (round(result.rating, 1), round(result.rating / 105, 3), result.rating_from) == (80.1, 0.763, "full_sun")


def test_dropping_all_outliers_at_once_would_keep_only_six_rows():
    implied = validate(PRAMAC, FIELD).implied
    while not (agree := ((implied / implied.mean() - 1).abs() <= 0.05).all(axis="columns")).all():
        implied = implied[agree]
    assert len(implied) == 6


def test_the_rating_is_also_found_with_no_row_in_full_sun_and_no_voltages():
    result = validate(PRAMAC, FIELD[FIELD["poa_global"] < 990].drop(columns="v_oc"))
    assert (result.rating, result.rating_from) == (approx(80.1, rel=0.01), "zenit")


def test_rows_that_never_agree_are_refused():
    with pytest.raises(InputError, match="agree within 5%"):
        validate(PRAMAC, FIELD.assign(i_sc=1.5 ** np.arange(47)))


def test_one_learned_factor_brings_zenit_to_half_a_percent():
    points = points_of(FIELD.loc[TABLE_3_14]).for_relative_error()
    zenit, rows = MODELS["zenit"].from_datasheet(PRAMAC), np.arange(25)
    left_out = [zenit.rescaled(points[rows != i]).power(points.irradiance[i], points.temp_module[i]) for i in rows]
    assert Errors.between(np.array(left_out), points.power).mape_percent == approx(0.56, abs=0.01)


def test_the_trento_module_at_noct_conditions():
    module = Module(v_mp=18.4, i_mp=5.43, v_oc=22.95, i_sc=5.85, alpha_isc=0.02, beta_voc=-0.33, noct=47)
    array = Array(id="a", tilt=0, azimuth=0, module=module, modules_per_string=1, temperature={"model": "noct"})
    temp_module = modelled_temperature(array, np.array([800.0]), np.array([20.0]), np.array([np.nan]))
    assert temp_module == approx([47])
    assert MODELS["constant_fill_factor"].for_array(array).power(800, temp_module) == approx([74.45], abs=0.005)


def test_grossos_line_with_the_values_of_table_5_1():
    model = MODELS["threshold"].for_array(Array(id="a", tilt=0, azimuth=0, peak_power=1000, gamma_pmp=-0.5))
    # 0.976 x 0.973 x 0.97 x 0.99 x (800 - 17.7) x (1 - 0.005 x 20)
    assert model.power([800, 17], 45) == approx([642.07, 0], abs=0.01)
