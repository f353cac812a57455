"""The models against laboratories' power matrices and the CEC's datasheets."""

import random
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from pvlib import pvarray, pvsystem

from pvbus.errors import InputError
from pvbus.models.power import MODELS, Errors, Points, best_of, compare, datasheet_models, errors_of_choosing
from pvbus.models.power.model import EXACT
from pvbus.site.module import Module, cec_rows, from_cec_row
from support.matrices import mpert_matrices

STARTS = {model.name: model for model in datasheet_models()}
MPERT = mpert_matrices()


def test_plain_least_squares_on_mpert_gives_the_errors_found_independently():
    def errors(name):
        for points in MPERT.values():
            weighted = points if name == "adr" else points.for_relative_error()  # as pvlib weights its fit of ADR
            yield Errors.between(STARTS[name].left_out(weighted, EXACT), points.power).mape_percent

    table = pd.DataFrame({name: errors(name) for name in ("pvwatts", "zenit", "adr", "huld")})
    assert list(table[["pvwatts", "zenit", "huld"]].mean()) == pytest.approx([7.16, 1.56, 1.13], abs=0.005)
    assert 1.28 < table["adr"].mean() <= 1.37  # 1.37 is by pvlib's fit, whose robust loss tells on three CIGS modules
    assert table.min(axis="columns").mean() == pytest.approx(1.00, abs=0.05)  # the best of each, in hindsight


def test_the_fit_of_adr_is_pvlibs():
    points = MPERT["mSi0166"]
    weather, efficiency = (points.irradiance, points.temp_module), points.power / points.irradiance
    expected = pvarray.pvefficiency_adr(*weather, **pvarray.fit_pvefficiency_adr(*weather, efficiency))
    assert STARTS["adr"].fit(points, EXACT).power(*weather) / points.irradiance == pytest.approx(expected, rel=1e-3)


def test_the_model_chosen_inside_each_fold_is_within_one_percent_on_mpert():
    errors = [errors_of_choosing(list(STARTS.values()), points).mape_percent for points in MPERT.values()]
    assert len(errors) == 20
    assert np.mean(errors) < 1.0


def test_the_error_of_choosing_is_what_a_user_gets_by_leaving_each_point_out_of_the_file():
    points, starts = MPERT["CdTe75638"], [STARTS[name] for name in ("isaac", "huld", "learner")]
    winners = [best_of(compare(starts, points[np.arange(18) != row])).model for row in range(18)]
    by_hand = [model.power(points.irradiance[row], points.temp_module[row]) for row, model in enumerate(winners)]
    assert len({model.name for model in winners}) > 1
    expected = Errors.between(np.array(by_hand), points.power).mape_percent
    assert errors_of_choosing(starts, points).mape_percent == pytest.approx(expected, abs=0.005)


def test_a_matrix_that_played_no_part_in_the_design(test_data):
    table = pd.read_csv(test_data / "matrix-mlfm/x19074001_iec61853_041.csv")
    points, starts = Points.measured(table["poa_global"], table["temp_module"], table["p_mp"]), list(STARTS.values())
    assert errors_of_choosing(starts, points).mape_percent < 0.5
    assert best_of(compare(starts, points)).model.stc_power == pytest.approx(322.3, rel=0.002)  # the laboratory's


def test_the_single_diode_fit_has_the_points_and_the_gamma_of_a_sample_of_cec_modules():
    modules = [from_cec_row(row) for row in random.Random(0).sample(list(cec_rows()), 300)]
    models = [MODELS["single_diode"].from_datasheet(module) for module in modules]
    sheets = pd.DataFrame(module.model_dump() for module in modules)
    fits = pd.DataFrame(map(asdict, models)).drop(columns="scale")
    at_25_c, at_26_c = (pvsystem.singlediode(*pvsystem.calcparams_desoto(1000, t, **fits)) for t in (25, 26))
    for name in "p_mp", "v_mp", "v_oc", "i_sc":
        np.testing.assert_allclose(at_25_c[name], sheets[name], rtol=1e-3)
    np.testing.assert_allclose(100 * (at_26_c["p_mp"] / at_25_c["p_mp"] - 1), sheets["gamma_pmp"], atol=0.005)
    np.testing.assert_allclose([model.stc_power for model in models], sheets["p_mp"], rtol=1e-4)


def test_the_quick_maximum_is_pvlibs_in_any_weather():
    irradiance, temp_module = (x.ravel() for x in np.meshgrid([1.0, 30, 300, 1400], [-30.0, 25, 85]))
    model = MODELS["single_diode"].from_datasheet(Module(v_mp=90, i_mp=1.17, v_oc=126, i_sc=1.45))
    circuit = {name: value for name, value in asdict(model).items() if name != "scale"}
    expected = pvsystem.singlediode(*pvsystem.calcparams_desoto(irradiance, temp_module, **circuit))["p_mp"]
    np.testing.assert_allclose(model.power(irradiance, temp_module), expected, rtol=1e-5)


def test_a_fill_factor_that_no_diode_has_is_named():
    with pytest.raises(InputError, match=r"fill factor of this module, 0\.996"):
        MODELS["single_diode"].from_datasheet(Module(v_mp=39.9, i_mp=9.98, v_oc=40, i_sc=10))
