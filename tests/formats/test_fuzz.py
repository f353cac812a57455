"""Whatever is done to a file, the reader gives a sound table or a message."""

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvbus.errors import InputError

SAMPLES = [
    "time,ac_power,ghi\n2024-10-27 01:30,1.5,0\n2024-10-27 02:00,2,1\n2024-10-27 02:30,3,2\n2024-10-27 02:00,4,3\n",
    "Roof\nData;Ora;Energia totale\n;;kWh\n31/03/2024;01:00;1,5\n31/03/2024;02:00;2,5\n31/03/2024;04:00;3,5\n",
    "time,source,interval,energy_export\n2024-06-01T10:00Z,a,0,5\n2024-06-01T11:00+01:00,b,60,7\n",
    "time,energy_export,temp_air\n1718276400,5,1\n1718277300,0,2\n1718578200,9,3\n",
    "TOA5,x\nTIMESTAMP,GHI_Avg\nTS,W/m^2\n,Avg\n2024-06-01 10:00:00,1\n2024-06-01 10:01:00,NAN\n",
    "Version CSV3\n,DcMs.Watt,DcMs.Watt\n,Analog,Analog\nDD.MM.YYYY,[W],[W]\n01.06.2024,1,2\n02.06.2024,1,2\n",
    "time,G(i),T2m\n20160101:0010,0.0,3.4\n20070201:0110,1.0,2.9\n",
    "1,X,NC,-5.0\nDate (MM/DD/YYYY),Time (HH:MM),ETR,GHI (W/m^2)\n01/31/1988,24:00,0,0\n02/01/1996,01:00,0,5\n",
    "LOCATION,,,,,,1,1,-7\nDATA PERIODS,1,1\n2021,7,1,1" + ",0" * 18 + "\n2021,7,1,2" + ",1" * 18,
    "Giorno;" + ";".join(f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)) + "\n31/03/2024" + ";0,1" * 24,
    '{"energy":{"timeUnit":"HOUR","unit":"Wh","values":[{"date":"2024-10-01 10:00:00","value":1}]}}',
]
PIECES = [*',;\t\n"-:./ 019TZ\0é', "", "9999", "1e999", "0000", "NaN", "\n\n", "time", "2024-02-30", "٣", "²"]
EDITS = st.lists(
    st.tuples(st.integers(0, 400), st.sampled_from([0, 1, 2, 9, 400]), st.sampled_from(PIECES)), max_size=4
)


@settings(max_examples=250, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(SAMPLES), EDITS, st.sampled_from([None, "end", "instant"]), st.booleans())
def test_a_damaged_file_gives_a_table_or_a_message(read, text, edits, label, growing):
    for position, length, piece in edits:
        start = position % (len(text) + 1)
        text = text[:start] + piece + text[start + length :]
    try:
        frame = read(text, label=label, growing=growing).frame
    except InputError:
        return
    assert str(frame.index.tz) == "UTC"
    assert frame.index.is_monotonic_increasing
    assert "source" in frame or frame.index.is_unique
    assert frame["interval"].between(0, 25 * 3600).all()
    assert not np.isinf(frame.drop(columns="source", errors="ignore").to_numpy()).any()
