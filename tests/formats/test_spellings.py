"""One small table, saved in many ways."""

from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from pvbus.errors import InputError
from pvbus.formats import limits

CLEAN = "time,ac_power\n2024-06-13 13:00,1234.5\n2024-06-13 13:15,950\n2024-06-13 13:30,-2.5\n"
SEMICOLONS = CLEAN.replace(",", ";")
TIMES = pd.date_range("2024-06-13 11:00Z", periods=3, freq="15min")
LOCAL = TIMES.tz_convert("Europe/Rome")
POWERS = [1234.5, 950, -2.5]


def assert_is_the_clean_table(table):
    assert list(table.frame.index) == list(TIMES)
    assert table.frame.to_dict("list") == {"interval": [900] * 3, "ac_power": pytest.approx(POWERS)}


def stamped(spelling, header="time"):
    rows = (f"{time.strftime(spelling)};{power}\n" for time, power in zip(LOCAL, POWERS, strict=True))
    return f"{header};ac_power\n{''.join(rows)}"


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.replace("time,ac_power", "Horodaté,Puissance (W)").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "titles and total": f"My roof\nFrom,2024-06-13\nPeak power,3.5\n\n{CLEAN}\nTotal,2182\n",
    "header as words": CLEAN.replace("time,ac_power", " Time , AC Power "),
    "header twice": CLEAN.replace("950\n", "950\ntime,ac_power\n"),
    "newest first": "time,ac_power\n" + "\n".join(reversed(CLEAN.splitlines()[1:])),
    "row twice": CLEAN + "2024-06-13 13:15,950\n",
    "unit in header": "Zeit;Pac [kW]\n13.06.2024 13:00;1,2345\n13.06.2024 13:15;0,95\n13.06.2024 13:30;-0,0025\n",
    "units row": "time,Power\n,kW\n2024-06-13 13:00,1.2345\n2024-06-13 13:15,.95\n2024-06-13 13:30,-0.0025\n",
    "date apart": stamped("%d/%m/%Y;%H:%M", "Data;Ora"),
    "header names UTC": CLEAN.replace(" 13:", " 11:").replace("time", "Time (UTC)"),
    "spreadsheet days": "time,ac_power\n45456.5416667,1234.5\n45456.5520833,950\n45456.5625,-2.5\n",
    "Unix times": "time,ac_power\n1718276400,1234.5\n1718277300,950\n1718278200,-2.5\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_does_not_change_the_table(read, way):
    assert_is_the_clean_table(read(SAVED[way]))


@pytest.mark.parametrize(
    "spelling",
    [
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H.%M.%S",
        "%Y/%m/%d %H:%M:%S.000",
        "%d %b %Y %H:%M",
        "%a, %B %d, %Y %H:%M",
        "%d-giu-%Y %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%d %H:%M:%S %Z",
    ],
)
def test_the_spelling_of_times_does_not_change_the_table(read, spelling):
    assert_is_the_clean_table(read(stamped(spelling)))


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Made by the portal"])
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Time", "Power (W)"])
        for time, power in zip(LOCAL, POWERS, strict=True):
            sheet.append([datetime.combine(time.date(), time.time()), power])
    book.save(path)
    return path


def test_a_workbook_is_read_from_its_sheet_of_data(read, tmp_path):
    assert_is_the_clean_table(read(save_workbook(tmp_path / "a.xlsx", "June")))


def test_two_sheets_of_data_need_a_choice(read, tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", "East", "West")
    with pytest.raises(InputError, match=r"East, West.*--sheet"):
        read(path)
    assert_is_the_clean_table(read(path, sheet="West"))


def test_parquet_may_keep_its_times_in_the_index(read, tmp_path):
    pd.DataFrame({"ac_power": POWERS}, index=LOCAL).to_parquet(tmp_path / "a.parquet")
    assert_is_the_clean_table(read(tmp_path / "a.parquet"))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "-", "#DIV/0!", "inf", "-9999", "-999.0", "65535", "1e300"])
def test_a_missing_value_is_absent_and_leaves_a_gap(read, cell):
    assert read(CLEAN.replace("950", cell)).frame[["interval", "ac_power"]].to_numpy().tolist() == [
        [900, 1234.5],
        [900, -2.5],
    ]


def test_a_code_among_similar_values_is_a_measurement(read):
    assert read(CLEAN.replace("950", "9999").replace("1234.5", "9800")).frame["ac_power"].iloc[1] == 9999


def test_weather_is_converted_to_our_units(read):
    table = read("time,Air temp (°F),Wind km/h,GHI [Wh/m²]\n2024-06-13 13:00,50,36,200\n2024-06-13 13:15,32,18,100\n")
    assert table.frame.iloc[0].to_dict() == pytest.approx(
        {"interval": 900, "temp_air": 10, "wind_speed": 10, "ghi": 800}
    )


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (stamped("01/02/2024 %H:%M"), "data.csv:2: .*01/02/2024.*--date-order", {"date_order": "dmy"}),
        (SEMICOLONS.replace("1234.5", "1.234").replace("-2.5", "0"), ":2: 1.234.*--decimal", {"decimal": ","}),
        (CLEAN.replace("ac_power", "Power"), "--unit ac_power=", {"units": {"ac_power": "kW"}}),
        (CLEAN.replace("ac_power", "ac_power [hp]"), "'hp'.*--unit", {"units": {"ac_power": "W"}}),
        (CLEAN.replace("ac_power", "Roof [W]"), "--column", {"columns": {"ac_power": "roof [w]"}}),
        ("time,ac_power\n2024-06-13 13:00,5\n", "--interval", {"interval": 900}),
        (stamped("%Y-%m-%d %H:%M MDT"), ":2: .*--timezone", {"timezone": "America/Denver"}),
        (CLEAN.replace("13:15", "13:00"), ":3: .*--column source=", None),
        (CLEAN.replace("950", "about 950"), ":3: 'about 950'", None),
        (CLEAN.replace("13:15", "13:75"), ":3: .*not a date and time", None),
        (CLEAN.replace(".", ","), ":2: .*more cells than the header", None),
        (CLEAN.replace("1234.5", '"1234.5'), "quotation mark", None),
        (CLEAN.partition("\n")[2], "no header", None),
        (CLEAN + "time,ghi\n2024-06-13 13:45,5\n", ":5: another header", None),
        ("", "empty", None),
        ("<html>Please log in</html>", "web page", None),
        (b"PK\x03\x04broken", "xlsx", None),
        (b"PAR1broken", "Parquet", None),
    ],
)
def test_doubt_stops_the_reading_and_names_the_way_out(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    if options:
        assert not read(content, **options).frame.empty


def test_a_mistyped_option_gets_a_suggestion(read):
    with pytest.raises(InputError, match="Did you mean ac_power"):
        read(CLEAN, columns={"ac_pwer": "ac_power"})


def test_a_file_past_the_limit_is_refused_unread(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit is 1,000 MB"):
        read(tmp_path / "huge.csv")


def test_the_notes_say_what_was_understood(read):
    notes = " ".join(read(SAVED["unit in header"]).notes)
    for fact in "semicolons", "decimal comma", "'Pac [kW]' is ac_power, in kW", "day first", "Europe/Rome", "900 s":
        assert fact in notes


def test_a_growing_file_gives_only_its_finished_rows_wherever_it_is_cut(read):
    for length in range(len(CLEAN) + 1):
        rows = CLEAN[:length].count("\n") - 1
        frame = read(CLEAN[:length], growing=True).frame
        assert list(frame.get("ac_power", [])) == (POWERS[:rows] if rows > 1 else [])
