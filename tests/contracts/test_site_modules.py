import subprocess
import sys

import pytest

from pvbus.errors import InputError
from pvbus.site import load_site
from support.plants import SITE_FILE

SHEET = "module: {v_mp: 30, i_mp: 8, v_oc: 37, i_sc: 8.6}"
SHARP = "module: Sharp NU-U235F2"


@pytest.fixture
def site_file(tmp_path):
    def site_file(*lines):
        (tmp_path / "site.yaml").write_text(SITE_FILE.replace("peak_power: 1000", "\n    ".join(lines)))
        return tmp_path / "site.yaml"

    return site_file


@pytest.mark.parametrize(
    ("lines", "peak_power", "gamma_pmp"),
    [
        ([SHARP, "modules_per_string: 12", "strings: 96"], 1152 * 235.2, -0.458),
        (["module: sharp_NU_U235F2", "modules_per_string: 10", "gamma_pmp: -0.3"], 2352, -0.3),
        ([SHARP, "peak_power: 5000"], 5000, -0.458),
        ([SHEET, "modules_per_string: 10"], 2400, -0.4),
    ],
)
def test_rating_and_gamma_follow_from_the_module_unless_stated(site_file, lines, peak_power, gamma_pmp):
    (array,) = load_site(site_file(*lines)).arrays
    assert (array.peak_power, array.gamma_pmp) == pytest.approx((peak_power, gamma_pmp))


def test_looking_up_a_module_loads_no_heavy_library(site_file):
    code = "import sys; from pvbus.site import load_site; load_site(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, site_file(SHARP, "peak_power: 1")], text=True).split()
    assert "pvbus.site.module" in loaded
    assert not {"numpy", "pandas", "pvlib"} & set(loaded)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], ":3: arrays[0].peak_power is missing. Give the modules' total"),
        ([SHEET], "modules_per_string is missing"),
        ([SHEET, "strings: 2", "modules_per_string: 10", "peak_power: 2400"], "the modules add up to 4800 W"),
        (["module: NU-U235F2"], "Did you mean 'Sharp NU-U235F2'?"),
        ([SHEET.replace("37", "29")], ":6: arrays[0].module.v_mp is 30. It lies between half of v_oc and v_oc"),
        ([SHEET.replace("v_oc", "voc")], "module.voc is not a known key. Did you mean v_oc?"),
        ([SHEET.replace("}", ", p_mp: 180}")], "v_mp times i_mp is 240 W"),
        ([SHEET.replace("}", ", beta_voc: -120}")], "module.beta_voc is -120. It is in %/K"),
        ([SHEET.replace("}", ", low_light: {200: 97}}")], "has 97 at 200 W/m2. It is the power in W, so near 48"),
        (["peak_power: 1", "temperature: {model: nost}"], "temperature.nominal is missing. Give the NOST"),
        (["peak_power: 1", "temperature: {nominal: 45}"], "nominal has no meaning for the model faiman"),
        (["peak_power: 1", "inverter: {curve: {50: 0.97}}"], "curve needs three loads"),
        (["peak_power: 1", "inverter: {curve: {50: 97}}"], "curve.50 is 97. The efficiency as a fraction"),
    ],
)
def test_a_wrong_module_or_layout_is_refused(site_file, lines, message):
    with pytest.raises(InputError) as raised:
        load_site(site_file(*lines))
    assert message in str(raised.value)
