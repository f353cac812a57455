"""`pvbus model`, run in this process because importing pvlib takes longer than any of these commands."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pvbus.errors import InputError
from pvbus.formats.options import TableOptions
from pvbus.formats.points import read_points
from pvbus.models.power import MODELS, model_from_json
from pvbus_cli.app import app
from support.clients import pvbus

HEADER = "poa_global,temp_module,p_mp\n"
MCPH_115 = HEADER + (  # Mariotti's table 1.3
    "1000,25,115\n800,25,92.7\n600,25,69.4\n400,25,45.2\n200,25,21.1\n"
    "1000,45,105.6\n800,45,83.6\n600,45,62\n400,45,40.8\n200,45,19.5\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples/pramac-mcph105", tmp_path, dirs_exist_ok=True)
    (tmp_path / "points.csv").write_text(MCPH_115)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def model(*arguments):
    return CliRunner().invoke(app, ["model", *arguments], catch_exceptions=False)


def model_json(*arguments):
    return json.loads(model(*arguments, "--json").stdout)


def test_compare_scores_every_model_and_its_coefficients_can_be_used():
    result = model_json("compare", "points.csv")
    scores = {name: entry["mape_percent"] for name, entry in result["models"].items()}
    assert scores.keys() == MODELS.keys()
    assert scores[result["best"]] == min(scores.values()) < 1.5
    assert model_from_json(result["models"][result["best"]]["coefficients"]).stc_power == pytest.approx(115, rel=0.01)


def test_compare_says_what_it_left_out_and_points_at_a_slip(folder):
    (folder / "points.csv").write_text(MCPH_115.replace("69.4", "6.94") + "0,20,0\n500,,50\n")
    said = model("compare", "points.csv").stderr
    assert "Left out 1 row in which a value is missing, such as line 13" in said
    assert "misses line 4 by" in said


def test_fit_chooses_zenit_from_the_datasheet_as_mariotti_does_and_writes_a_page(folder):
    sheet = folder / "datasheet.yaml"
    sheet.write_text(sheet.read_text().replace("Pramac", "<b>[/red]Pramac"))
    assert "Best: zenit" in model("fit", "datasheet.yaml", "--report", "page.html").stdout
    assert "&lt;b&gt;[/red]Pramac" in (folder / "page.html").read_text()


def test_fit_takes_a_cec_name_and_chooses_nothing_without_evidence():
    result = model_json("fit", "Sharp NU-U235F2")
    assert (result["best"], result["models"]["single_diode"]["stc_power"]) == (None, pytest.approx(235.2))


def test_fit_and_validate_show_a_module_that_falls_short_of_its_label():
    assert model_json("fit", "datasheet.yaml", "field.csv")["models"]["zenit"]["bias_percent"] > 20
    result = model_json("validate", "datasheet.yaml", "field.csv")
    assert (result["kept"], len(result["dropped"]), round(result["share_of_label"], 3)) == (26, 21, 0.763)
    assert "80.08 W, 0.763 of the label's 105 W" in model("validate", "datasheet.yaml", "field.csv").stdout


def test_inverter_finds_the_losses_of_grossos_table_5_2(folder):
    rows = "".join(f"{10 * (load + 0.007 * (1 + load + load**2))},{10 * load}\n" for load in (0.1, 0.3, 0.6, 1))
    (folder / "inverter.csv").write_text("Pdc [kW],Pac [kW]\n" + rows)
    assert list(model_json("inverter", "inverter.csv")["losses"].values()) == pytest.approx([0.007] * 3)
    assert "max_power: 10000" in model("inverter", "inverter.csv").stdout


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Prüfbericht\n\nEinstrahlung [W/m²];Modultemperatur [°C];Pmpp [W]\n800;45,5;83,6\n", "cp1252"),
        ("G\tT\tPmax\nW/m2\tC\tW\n800\t45.5\t83.6\n", "utf-16"),
        ("irradiance_kW/m2,temperature (K),power_kw,temp_air\n0.8,318.65,0.0836,20\n", "utf-8-sig"),
        ("date,POA,Tmod,Vmp,Imp (mA)\n2024-06-01 12:00,800,45.5,83.6,1000\n", "ascii"),
    ],
)
def test_points_are_read_as_laboratories_write_them(folder, text, encoding):
    (folder / "lab.csv").write_text(text, encoding=encoding)
    table = read_points(folder / "lab.csv", HEADER.strip().split(","), ["v_mp", "i_mp"], TableOptions())
    assert dict(table.frame.iloc[0]) == pytest.approx({"poa_global": 800, "temp_module": 45.5, "p_mp": 83.6})


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("compare bad.csv", "", "no header with rows of numbers"),
        ("compare bad.csv", MCPH_115.removeprefix(HEADER), "The first row should be poa_global,temp_module,p_mp"),
        ("compare bad.csv", HEADER + "800,25,90\n", "takes 4 points with light and power, not 1"),
        ("compare bad.csv", MCPH_115.replace("temp_module", "temp_air"), "--column temp_module=HEADER"),
        ("compare bad.csv", MCPH_115.replace("92.7", "abc"), "bad.csv:3: 'abc' in column 'p_mp'"),
        ("compare bad.csv", MCPH_115.replace("p_mp", "p_mp [kWh]"), "not one for p_mp"),
        ("compare bad.csv", HEADER + "800,298,90\n", "--unit temp_module=K"),
        ("compare bad.csv", HEADER + "0.8,25,90\n", "--unit poa_global=kW/m2"),
        ("compare bad.csv", "G,T,P,P\n800,25,90,80\n", "p_mp could be any of"),
        ("compare points.csv --column pmp=x", "", "Did you mean p_mp?"),
        ("validate datasheet.yaml points.csv", "", "takes a column of temp_air, i_sc or v_oc"),
        ("fit none.yaml", "", "cannot read the file"),
        ("inverter bad.csv --max-power 0", "", "--max-power is 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(folder, command, text, message):
    (folder / "bad.csv").write_text(text)
    with pytest.raises(InputError) as raised:
        model(*command.split())
    assert message in str(raised.value)


def test_a_refusal_has_status_2():
    assert "Did you mean 'Sharp NU-U235F2'" in pvbus("model", "fit", "Sharp NU-U235F22", status=2).stderr
