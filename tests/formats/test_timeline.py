"""Labels, intervals, clock changes and counters."""

import numpy as np
import pandas as pd
import pytest

from pvbus.errors import InputError

NOON = pd.Timestamp("2024-06-13 12:00Z")


def at_minutes(minutes, **columns):
    times = NOON + pd.to_timedelta(np.round(np.multiply(minutes, 60)), unit="s")
    return pd.DataFrame({"time": times, **(columns or {"ac_power": 600})}).to_csv(index=False)


def local(times, values, header="ac_power"):
    return pd.DataFrame({"time": times.tz_convert("Europe/Rome").tz_localize(None), header: values}).to_csv(index=False)


@pytest.mark.parametrize(
    ("minutes", "label", "starts", "lengths"),
    [
        ([0, 15, 30], "end", [-15, 0, 15], [15, 15, 15]),
        ([0, 15, 30], "instant", [0, 15, 30], [0, 0, 0]),
        ([0, 15, 30, 90, 105], "start", [0, 15, 30, 90, 105], [15] * 5),
        ([0, 15, 30, 90, 105], "end", [-15, 0, 15, 75, 90], [15] * 5),
        ([0, 5, 10, 15, 30, 45, 60], "start", [0, 5, 10, 15, 30, 45, 60], [5, 5, 5, 15, 15, 15, 15]),
        ([0, 15, 30, 45, 50, 55, 60], "end", [-15, 0, 15, 30, 45, 50, 55], [15, 15, 15, 15, 5, 5, 5]),
    ],
)
def test_means_follow_the_step_and_span_no_gap(read, minutes, label, starts, lengths):
    frame = read(at_minutes(minutes), label=label).frame
    assert list((frame.index - NOON).total_seconds() / 60) == starts
    assert list(frame["interval"] / 60) == lengths


@pytest.mark.parametrize(("shortest", "longest"), [(4.9, 5.1), (4, 6), (1, 10)])
def test_uneven_times_cover_the_time_logged_but_not_an_outage(read, energy, shortest, longest):
    steps = np.random.default_rng(1).uniform(shortest, longest, 600)
    minutes = steps.cumsum() + np.repeat([0, 240], 300)
    assert energy(read(at_minutes(minutes))) == pytest.approx(600 * steps.sum() / 60, rel=0.005)


def test_frequent_missing_rows_are_not_taken_for_a_longer_step(read):
    minutes = 5 * np.flatnonzero(np.random.default_rng(1).random(2000) > 0.3)
    assert set(read(at_minutes(minutes)).frame["interval"]) == {300}


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_cross_a_clock_change(read, day, step, order):
    times = pd.date_range(f"{day} 20:00Z", periods=40, freq=step)
    frame = read(local(times[::order], np.arange(40)[::order])).frame
    assert list(frame.index) == list(times)
    assert list(frame["ac_power"]) == list(range(40))


def test_an_end_stamped_in_the_old_offset_is_understood(read):
    rows = "".join(
        f"2024-10-27 {clock},1\n" for clock in ["01:30", "02:00", "02:30", "03:00", "02:30", "03:00", "03:30"]
    )
    frame = read(f"time,ac_power\n{rows}", label="end").frame
    assert list(frame.index) == list(pd.date_range("2024-10-26 23:00Z", periods=7, freq="30min"))


def test_a_logger_with_no_summer_time_is_found_out(read):
    text = "time,ac_power\n" + "".join(f"2024-03-31 0{hour}:00,0\n" for hour in range(5))
    with pytest.raises(InputError, match=r":4: .*--timezone Etc/GMT-1"):
        read(text)
    assert read(text, timezone="Etc/GMT-1").frame.index[-1] == pd.Timestamp("2024-03-31 03:00Z")


def test_daily_rows_are_as_long_as_their_days(read, energy):
    table = read("Date,Yield (kWh)\n2024-03-29,12\n2024-03-30,10\n2024-03-31,23\n2024-04-03,5\n")
    assert list(table.frame["interval"]) == [86400, 86400, 82800, 86400]
    assert energy(table) == pytest.approx(50_000)


def test_monthly_rows_are_refused(read):
    with pytest.raises(InputError, match="days apart"):
        read("time,ac_power\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n")


@pytest.mark.parametrize(
    ("counter", "made"),
    [
        pytest.param([5000, 5100, 5300, 5600], 600, id="steady"),
        pytest.param([0, 0, 5000, 5100, 0, 0, 5100, 5300, 0], 300, id="zero at night"),
        pytest.param([5000, 5100, 5200, 10, 110, 210], 400, id="reset"),
        pytest.param([5000, 5100, 7, 5300, 5400], 400, id="stray low"),
        pytest.param([5000, 5100, 900_000, 5300, 5400], 400, id="stray high"),
        pytest.param([5000, 5100, 5200, 900_000, 900_100], 300, id="new meter"),
        pytest.param([0, 100, 300, 400, 0, 0, 50, 250], 650, id="starts again each day"),
        pytest.param([5000, None, None, 5600], 600, id="missing readings"),
    ],
)
def test_a_counter_gives_the_energy_that_was_made(read, energy, counter, made):
    assert energy(read(at_minutes(60 * np.arange(len(counter)), energy_export=counter))) == pytest.approx(made)


def test_a_counter_loses_no_energy_in_a_gap_of_days(read, energy):
    table = read(at_minutes([0, 60, 6000, 6060], energy_export=[1000, 1500, 31_000, 31_400]))
    assert energy(table) == pytest.approx(30_400)
    assert table.frame["interval"].max() <= 25 * 3600


def test_a_counter_stays_at_its_time_when_means_end_there(read):
    frame = read(at_minutes([0, 60], ac_power=[100, 200], energy_export=[5000, 5200]), label="end").frame
    assert frame.loc[NOON].to_dict() == {"interval": 3600, "ac_power": 200, "energy_export": 5000}
    assert frame["energy_export"].iloc[-1] == 5200


def test_energy_that_only_rises_for_a_morning_is_ambiguous(read, energy):
    text = at_minutes([0, 60, 120], **{"Energy (kWh)": [1, 2, 3]})
    with pytest.raises(InputError, match="counter or each row's energy"):
        read(text)
    assert energy(read(text, columns={"ac_power": "Energy (kWh)"})) == pytest.approx(6000)
    assert energy(read(text, columns={"energy_export": "Energy (kWh)"})) == pytest.approx(2000)


def test_each_source_has_its_own_step(read):
    frame = read(at_minutes([0, 0, 5, 15], source=["007", "b", "007", "b"], ac_power=[1, 2, 3, 4])).frame
    assert frame.to_numpy().tolist() == [["007", 300, 1], ["b", 900, 2], ["007", 300, 3], ["b", 900, 4]]


def test_our_own_export_comes_back_as_it_was(read):
    columns = {"source": ["a", "b", "a"], "interval": [0, 60, 0], "energy_export": [5000, 70, 5100]}
    assert read(at_minutes([0, 0, 5], **columns)).frame.to_dict("list") == columns
