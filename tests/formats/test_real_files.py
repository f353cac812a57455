"""Real exports give the sum of their own numbers."""

import csv
import json
from importlib.resources import files

import pandas as pd
import pvlib
import pytest

from pvbus.errors import InputError


def rows_of(path, skip, delimiter=","):
    return [row for row in csv.reader(path.read_text("utf-8-sig").splitlines()[skip:], delimiter=delimiter) if row]


def positive_sum(rows, column):
    return sum(value for row in rows if (value := float(row[column])) > 0)


@pytest.mark.parametrize(
    ("name", "quantity", "column"),
    [("serf_east_15min_ac_power.csv", "ac_power", 1), ("serf_east_psm3_data.csv", "ghi", -1)],
)
def test_the_demo_files_need_no_options(read, energy, name, quantity, column):
    path = files("pvanalytics") / "data" / name
    table = read(path)
    assert table.frame.index[0] == pd.Timestamp("2016-07-01 00:00-07:00")
    assert set(table.frame["interval"]) == {900}
    assert energy(table, quantity) == pytest.approx(positive_sum(rows_of(path, 1), column) / 4)


def test_sma_means_end_at_their_time_and_inputs_add_up(read, energy, test_data):
    [path] = test_data.glob("portal-exports/sma/*5Min*")
    table, rows = read(path), rows_of(path, 9)
    assert energy(table) == pytest.approx(positive_sum(rows, 7) / 12)
    assert energy(table, "dc_power") == pytest.approx((positive_sum(rows, 21) + positive_sum(rows, 22)) / 12)
    assert table.frame.loc["2025-06-30 09:40Z", ["ac_power", "energy_export"]].tolist() == [4946, 41926193]


def test_sma_daily_counter_gives_its_whole_rise(read, energy, test_data):
    [path] = test_data.glob("portal-exports/sma/*Daily*")
    assert energy(read(path)) == pytest.approx(float(rows_of(path, 9)[-1][1]))


def test_sunny_explorer_is_read_in_any_language(read):
    table = read(
        "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma|Precision 3\n\n"
        ";SN: 1;SN: 1\n;SB 3000;SB 3000\n;1;1\n;Celkový výnos;Výkon\n;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW\n"
        "01.02.2024 12:00:00;100,000;1,200\n01.02.2024 12:05:00;100,125;1,500\n"
    )
    assert table.frame.loc["2024-02-01 11:00Z"].tolist() == [300, 1500, 100_000]


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "America/Denver", "UTC"])
def test_enphase_keeps_its_energy_in_any_zone(read, energy, test_data, zone):
    path = test_data / "portal-exports/enphase/9999998_custom_report.csv"
    table, rows = read(path, zone=zone), rows_of(path, 1)
    assert energy(table) == pytest.approx(positive_sum(rows, 1))
    assert energy(table, "load_power") == pytest.approx(positive_sum(rows, 2))


@pytest.mark.parametrize(
    "header",
    [
        "Datum/Uhrzeit,Erzeugte Energie (Wh),Verbrauchte Energie (Wh)",
        "Data/ora,Energia prodotta (Wh),Energia consumata (Wh)",
        "Date/Heure,Énergie produite (Wh),Énergie consommée (Wh)",
        "Fecha/hora,Energía producida (Wh),Energía consumida (Wh)",
        "Datum/tijd,Geproduceerde energie (Wh),Verbruikte energie (Wh)",
    ],
)
def test_production_and_consumption_are_known_in_other_languages(read, header):
    table = read(f"{header}\n13/06/2024 14:00,500,100\n13/06/2024 14:15,400,50\n")
    assert table.frame.iloc[0].to_dict() == {"interval": 900, "ac_power": 2000, "load_power": 400}


@pytest.mark.parametrize("month", ["2024_10", "2025_03"])
def test_solaredge_keeps_its_energy_across_a_clock_change(read, energy, test_data, month):
    path = test_data / f"portal-exports/solaredge/solaredge_{month}.json"
    values = json.loads(path.read_text())["energy"]["values"]
    assert energy(read(path)) == pytest.approx(sum(row["value"] or 0 for row in values))


def test_e_distribuzione_with_energy_at_night_is_a_load(read, energy, test_data):
    path = test_data / "portal-exports/enel-distribuzione/ExportData_settembre.csv"
    kwh = sum(float(cell.replace(",", ".")) for row in rows_of(path, 1, ";") for cell in row[1:] if cell)
    assert energy(read(path), "load_power") == pytest.approx(1000 * kwh)
    assert energy(read(path, columns={"ac_power": "energy"})) == pytest.approx(1000 * kwh)


@pytest.mark.parametrize(("day", "hours"), [("31/03/2024", 23), ("27/10/2024", 25)])
def test_e_distribuzione_days_follow_the_clock_changes(read, day, hours):
    spans = ";".join(f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24))
    frame = read(f"Giorno;{spans}\n{day};" + ";".join(f"{hour % 2},5" for hour in range(hours))).frame
    assert list(frame["load_power"]) == [hour % 2 * 1000 + 500 for hour in range(hours)]
    assert frame.index[-1] - frame.index[0] == pd.Timedelta(hours=hours - 1)


def test_toa5_records_end_at_their_time(read, energy, test_data):
    path = test_data / "plant-sandia-toa5/MET_2015_11_11.dat"
    table = read(path, zone="America/Denver")
    assert table.frame.index[0] == pd.Timestamp("2015-11-10 23:59-07:00")
    assert energy(table, "ghi") == pytest.approx(positive_sum(rows_of(path, 4), 2) / 60)
    assert "temp_module" not in table.frame  # Panel_Temp is the logger's own


def test_two_systems_in_one_file_need_a_choice(read, energy, test_data):
    path = test_data / "plant-sandia-toa5/Baseline6kW_2015_11_11.dat"
    with pytest.raises(InputError, match=r"Sys1Wac_Avg.*Sys2Wac_Avg.*--column"):
        read(path)
    table = read(path, columns={"ac_power": "Sys1Wac_Avg"})
    assert energy(table) == pytest.approx(positive_sum(rows_of(path, 4), 7) / 60)


def test_nights_left_out_of_a_file_stay_gaps(read, energy, test_data):
    path = test_data / "plant-nist-ground-2017/NIST_ground_hourly.csv"
    table = read(path, columns={"ac_power": "PAC_GND"}, units={"ac_power": "kW"})
    assert energy(table) == pytest.approx(1000 * positive_sum([row for row in rows_of(path, 1) if row[9]], 9))


@pytest.mark.parametrize("extension", ["csv", "json", "epw"])
def test_a_pvgis_year_is_the_same_in_each_format(read, energy, test_data, extension):
    stem = test_data / "weather-files/tmy_45.000_8.000_2005_2023"
    expected, _ = pvlib.iotools.read_pvgis_tmy(f"{stem}.csv")
    table = read(stem.with_name(f"{stem.name}.{extension}"), year=2025)
    assert energy(table, "ghi") == pytest.approx(expected["ghi"].sum())
    assert table.frame.index[0] == pd.Timestamp("2025-01-01 00:10:34Z") - pd.Timedelta(minutes=30)
    assert len(table.frame) == 8760


def test_pvgis_parts_of_plane_irradiance_add_up(read, test_data):
    [path] = test_data.glob("weather-files/pvgis_hourly*.csv")
    assert read(path).frame.loc["2016-01-01 07:40Z", "poa_global"] == pytest.approx(26.71 + 8.28 + 0.21)


def test_epw_hours_end_in_standard_time(read):
    rows = "".join(f"2021,7,1,{hour},60,?,99.9,0,0,0,0,0,0,{hour}00,9999,0,0,0,0,0,0,3\n" for hour in (1, 2))
    frame = read(f"LOCATION,Denver,CO,USA,TMY3,1,39.7,-105.2,-7.0,1829\nDATA PERIODS,1,1,Data\n{rows}").frame
    assert frame.loc["2021-07-01 07:00Z"].dropna().to_dict() == {
        "interval": 3600,
        "ghi": 100,
        "dhi": 0,
        "wind_speed": 3,
    }


def test_tmy3_agrees_with_pvlib(read):
    path = files("pvlib") / "data" / "723170TYA.CSV"
    expected, _ = pvlib.iotools.read_tmy3(path, coerce_year=1990)
    frame = read(path).frame
    assert list(frame.index + pd.Timedelta(hours=1)) == list(expected.index)
    for quantity in "ghi", "dni", "dhi", "temp_air", "wind_speed":
        assert list(frame[quantity]) == pytest.approx(list(expected[quantity]))


@pytest.mark.parametrize(
    ("name", "above", "among", "at"),
    [
        ("plant-sandia-toa5/MET_2015_11_11.dat", "sep=,\n", "   \n", 3),
        ("plant-sandia-toa5/MET_2015_11_11.dat", "Station MET\nSaved 12/11/2015\n", "# Exported: 2017-06-27\n", 1),
        ("portal-exports/enel-distribuzione/ExportData_settembre.csv", "", "   \n", 2),
    ],
)
def test_a_known_format_is_still_known_below_titles_and_around_blank_lines(read, test_data, name, above, among, at):
    lines = (test_data / name).read_text().splitlines(keepends=True)
    resaved = "".join([above, *lines[:at], among, *lines[at:]])
    assert read(resaved).frame.equals(read(test_data / name).frame)
