"""What every power model promises the evaluator. The plant is pvlib's, by Huld's coefficients of PVGIS 5."""

import json

import numpy as np
import pytest
from pvlib import pvarray

from pvbus.errors import InputError
from pvbus.models.power import MODELS, Points, model_from_json
from pvbus.site import Array

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ARRAY = Array(id="roof", tilt=30, azimuth=180, peak_power=6000, gamma_pmp=-0.47)


def true_power(irradiance, temp_module, cell_type="csi"):
    return pvarray.huld(np.asarray(irradiance, dtype=float), temp_module, 5400, cell_type=cell_type)


def noisy_points(count=3000, seed=0, heat=(30, 32), cell_type="csi"):
    random = np.random.default_rng(seed)
    irradiance, temp_module = random.uniform(50, 1000, count), random.uniform(*heat, count)
    power = true_power(irradiance, temp_module, cell_type) * random.normal(1, 0.05, count)
    return Points.measured(irradiance, temp_module, power)


@pytest.fixture(params=MODELS)
def start(request):
    return MODELS[request.param].for_array(ARRAY)


def test_an_arrays_model_has_its_rating_and_temperature_coefficient(start):
    assert start.stc_power == pytest.approx(5375 if start.name == "threshold" else 6000, rel=0.005)
    gamma_pmp = -0.32 if start.name == "constant_fill_factor" else -0.47  # it lacks the fill factor's share
    assert 100 * (start.power(1000, 26) / start.stc_power - 1) == pytest.approx(gamma_pmp, abs=0.005)


def test_darkness_gives_zero_and_an_absent_input_stays_absent(start):
    power = start.power([0, -3, 0, np.nan, 500, np.inf], [20, 20, np.nan, 20, np.nan, 20])
    np.testing.assert_array_equal(power, [0, 0, 0, np.nan, np.nan, np.nan])
    assert start.power([], []).shape == (0,)


def test_a_fit_to_one_temperature_gets_the_energy_right_and_holds_far_from_it(start):
    model = start.fit(points := noisy_points())
    assert model.power(points.irradiance, points.temp_module).sum() == pytest.approx(points.power.sum(), rel=0.002)
    far = np.array([-5, 65])
    assert model.power(900, far) == pytest.approx(true_power(900, far), rel=0.07 if "fill" in start.name else 0.03)


@pytest.mark.parametrize("count", [1, 3, 500])
def test_a_fit_to_nonsense_still_gives_finite_power_that_fades_with_the_light(start, count):
    random = np.random.default_rng(count)
    points = Points.measured(*(random.uniform(*span, count) for span in ((1, 1200), (-10, 70), (0, 6000))))
    power = start.fit(points).power(np.array([[1e-6], [1], [100], [1500]]), [-40, 25, 90])
    assert np.isfinite(power).all()
    assert power.min() >= 0
    assert power[0].max() < 1


def test_a_fit_finds_a_plant_whose_rating_was_given_in_kilowatts(start):
    tiny = type(start).for_array(ARRAY.model_copy(update={"peak_power": 6}))
    assert tiny.fit(noisy_points()).power(800, 31) == pytest.approx(true_power(800, 31), rel=0.02)


def test_rows_that_are_dark_incomplete_or_of_no_weight_are_ignored(start):
    points = Points.measured([800, 800, 0, np.nan, 800], 30, [4000, 1000, 50, 4000, np.nan], [1, 0, 1, 1, 1])
    assert start.fit(points).power(800, 30) == pytest.approx(4000, rel=1e-3)


def test_a_row_counts_as_much_as_its_weight(start):
    assert start.fit(Points.measured(800, 30, [4000, 4400], [3, 1])).power(800, 30) == pytest.approx(4100, rel=1e-3)


@pytest.mark.parametrize("points", [Points.measured([], [], []), Points.measured([500, 600], 25, 0)])
def test_a_fit_to_no_production_is_refused(start, points):
    with pytest.raises(InputError, match="no points with both light and power"):
        start.fit(points)


def test_coefficients_survive_json(start):
    model = start.fit(noisy_points())
    assert model_from_json(json.loads(json.dumps(model.to_json(), allow_nan=False))) == model


@pytest.mark.parametrize(
    ("saved", "message"), [({"model": "huldd"}, "Did you mean huld"), ({"model": "huld"}, "p_mp of the model huld")]
)
def test_damaged_coefficients_are_refused(saved, message):
    with pytest.raises(InputError, match=message):
        model_from_json(saved)


def test_leaving_out_one_of_many_by_leverage_is_as_fitting_again(start):
    points = noisy_points(150, heat=(10, 60))
    rows = np.arange(0, 150, 15)
    again = [start.fit(points[np.arange(150) != i]).power(points.irradiance[i], points.temp_module[i]) for i in rows]
    assert start.left_out(points)[rows] == pytest.approx(np.array(again), rel=0.005)


def test_the_learner_improves_with_each_batch_and_its_memory_stays_small():
    learner, errors = MODELS["learner"].for_array(ARRAY), []
    irradiance, temp_module = np.meshgrid([150, 400, 900], [5, 30, 55])
    for day in range(60):
        season = 10 * (day % 6)
        learner = learner.fit(noisy_points(100, day, (season, season + 10), "cdte"))
        ratio = learner.power(irradiance, temp_module) / true_power(irradiance, temp_module, "cdte")
        errors.append(np.abs(ratio - 1).mean())
    assert errors[0] > errors[5] > errors[-1]
    assert errors[-1] < 0.005
    assert len(json.dumps(learner.to_json())) < 50_000


def test_the_learner_follows_a_plant_that_has_changed():
    learner = MODELS["learner"].for_array(ARRAY).fit(points := noisy_points(300))
    before = learner.power(800, 31)
    for _ in range(30):
        learner = learner.fit(Points.measured(points.irradiance, points.temp_module, 0.9 * points.power))
    assert learner.power(800, 31) / before == pytest.approx(0.9, abs=0.004)
