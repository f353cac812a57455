"""A measured day of weather."""

from functools import cache
from zoneinfo import ZoneInfo

from pvbus.formats.options import TableOptions
from pvbus.formats.tables import read_table

SANDIA = {"latitude": 35.054, "longitude": -106.539, "timezone": "Etc/GMT+7"}
SANDIA_FILE = "plant-sandia-toa5/MET_2015_11_11.dat"
SANDIA_COLUMNS = {"temp_air": "Temp_C_Avg", "wind_speed": "WS_ms_Mean"}


def measured_day(test_data):
    """Sandia's three components, air temperature and wind, by the minute, on 11 November 2015."""
    return _read(test_data / SANDIA_FILE).copy()


@cache
def _read(path):
    return read_table(path, ZoneInfo(SANDIA["timezone"]), TableOptions(columns=SANDIA_COLUMNS)).frame
