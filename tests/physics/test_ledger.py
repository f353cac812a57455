from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvbus.losses.days import end_of_record
from pvbus.losses.ledger import CONTEXT
from pvbus.losses.summary import summarize
from support.plants import ARRAY, daily_ledgers, frame, make_site

MORNING = "2024-06-01T08:00Z"
ODD_DAYS = [
    ("Europe/Rome", date(2024, 3, 31), 23),
    ("Europe/Rome", date(2024, 10, 27), 25),
    ("America/Santiago", date(2024, 9, 8), 23),  # no midnight
    ("America/Havana", date(2024, 11, 3), 25),  # two midnights
    ("Australia/Lord_Howe", date(2024, 10, 6), 23.5),
    ("Asia/Kathmandu", date(2024, 6, 1), 24),
]


def ledgers(readings, weather=None, site=None):
    sources = weather if isinstance(weather, dict) else {} if weather is None else {"weather": weather}
    return daily_ledgers(site or make_site(), readings, sources, end_of_record([readings, *sources.values()]))


def unlearned(ledger):
    """The terms that owe nothing to earlier days."""
    losses = [ledger.losses_kwh.get(cause) for cause in ("reflection", "temperature", "inverter", "no_data")]
    return [ledger.energy_kwh, ledger.reference_kwh, *losses]


@st.composite
def records(draw, start, **ranges):
    """Three days of random values, as means or instants, with gaps and absent cells."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    step = draw(st.sampled_from([47, 300, 900, 3600]))
    count = 3 * 86400 // step
    names = draw(st.sets(st.sampled_from(sorted(ranges)), min_size=1))
    columns = {name: random.uniform(*ranges[name], count) for name in sorted(names)}
    rows = frame(start, count, step, draw(st.sampled_from([0, step])), **columns)
    rows[list(columns)] = rows[list(columns)].mask(random.random((count, len(columns))) < 0.05)
    gap = draw(st.integers(1, count - 1))
    return rows.drop(rows.index[gap : gap + draw(st.integers(0, count // 2))])


@settings(max_examples=60)
@given(st.data(), st.sampled_from(ODD_DAYS), st.floats(-80, 80), st.floats(0, 90), st.floats(0, 360), st.booleans())
def test_the_ledger_sums_exactly_and_its_bins_need_only_their_own_day(data, odd_day, latitude, tilt, azimuth, clips):
    zone, day, hours = odd_day
    array = {"tilt": tilt, "azimuth": azimuth, "inverter": {"max_power": 600 if clips else None}}
    site, start = make_site({"timezone": zone, "latitude": latitude}, array), f"{day - pd.Timedelta(days=1)}T00:00Z"
    readings = data.draw(records(start, ac_power=(-10, 1200)))
    sky = dict.fromkeys(("ghi", "dni", "dhi", "poa_global"), (-5, 1200))
    weather = data.draw(records(start, **sky, temp_air=(-30, 45), temp_module=(-30, 80), wind_speed=(0, 20)))

    for ledger in ledgers(readings, weather, site):
        reference, energy, *losses = (
            Decimal(str(kwh)) for kwh in (ledger.reference_kwh, ledger.energy_kwh, *ledger.losses_kwh.values())
        )
        assert reference - sum(losses) == energy
        assert sum(Decimal(str(kwh)) for kwh in ledger.weather_kwh.values()) == reference
        if ledger.date == day:
            assert ledger.interval == hours * 3600
            near = slice(ledger.time - CONTEXT, ledger.time + pd.Timedelta(hours=hours) + CONTEXT)
            alone = daily_ledgers(site, readings[near], {"weather": weather[near]}, ledger.time)
            assert [unlearned(d) for d in alone if d.date == day] == [pytest.approx(unlearned(ledger), abs=0.004)]


@pytest.mark.parametrize(("zone", "day", "hours"), ODD_DAYS)
def test_a_steady_kilowatt_gives_as_many_kwh_as_the_day_has_hours(zone, day, hours):
    readings = frame(f"{day - pd.Timedelta(days=1)}T00:00Z", 80, 3600, ac_power=1000)
    days = {ledger.date: ledger.energy_kwh for ledger in ledgers(readings, site=make_site({"timezone": zone}))}
    assert days[day] == hours
    assert sum(days.values()) == pytest.approx(80)


def test_yields_and_performance_ratio_follow_their_definitions():
    (day,) = ledgers(
        frame(MORNING, 4, 3600, ac_power=1200),
        frame(MORNING, 24, 600, poa_global=[700, 800] * 12),
        make_site(array={"peak_power": 2000}),
    )
    assert (day.energy_kwh, day.reference_kwh) == (4.8, 6)
    assert (day.final_yield, day.reference_yield, day.performance_ratio) == (2.4, 3, 0.8)
    assert not day.complete


def test_with_no_temperature_that_cause_is_left_out():
    (day,) = ledgers(frame(MORNING, 4, 3600, ac_power=600), frame(MORNING, 4, 3600, poa_global=750))
    assert list(day.losses_kwh) == ["reflection", "inverter", "outage", "no_data", "unexplained"]


def test_a_silent_meter_is_no_data_and_spares_the_performance_ratio():
    (day,) = ledgers(frame(MORNING, 4, 3600, ac_power=[600, np.nan, 600, 600]), frame(MORNING, 4, 3600, poa_global=750))
    assert (day.energy_kwh, day.losses_kwh["no_data"], day.performance_ratio) == (1.8, 0.75, 0.8)


def test_energy_made_with_no_weather_is_kept_and_spares_the_performance_ratio():
    days = ledgers(frame(MORNING, 4, 3600, ac_power=600), frame(MORNING, 3, 3600, poa_global=750))
    (total,) = summarize(make_site(), days).arrays
    assert (total.energy_kwh, total.losses_kwh["no_data"], total.performance_ratio) == (2.4, -0.6, 0.8)


def test_a_meter_that_reads_zero_is_not_missing():
    (day,) = ledgers(frame(MORNING, 4, 3600, ac_power=0), frame(MORNING, 4, 3600, poa_global=750))
    assert (day.losses_kwh["no_data"], day.performance_ratio) == (0, 0)


def test_instants_are_joined_by_straight_lines():
    (day,) = ledgers(frame(MORNING, 3, 1800, interval=0, ac_power=[0, 1000, 400]))
    assert day.energy_kwh == 0.25 + 0.35


def test_a_gap_in_polling_is_not_filled_in():
    polls = frame(MORNING, 1081, 10, interval=0, ac_power=1000)
    (day,) = ledgers(polls.drop(polls.index[361:720]))
    assert day.energy_kwh == 2


def test_standby_draw_is_not_a_negative_yield():
    assert ledgers(frame(MORNING, 2, 3600, ac_power=[-100, 500]))[0].energy_kwh == 0.5


def test_the_second_weather_source_fills_the_first_one_s_gaps():
    weather = {"cell": frame(MORNING, 60, 60, poa_global=1000), "web": frame(MORNING, 2, 3600, poa_global=500)}
    (day,) = ledgers(frame(MORNING, 2, 3600, ac_power=600), weather, make_site(weather=[{"id": "cell"}, {"id": "web"}]))
    assert (day.reference_kwh, day.weather_kwh) == (1.5, {"cell": 1, "web": 0.5})


def test_arrays_behind_one_meter_share_its_energy_by_the_sun():
    site = make_site(arrays=[ARRAY | {"id": "east", "azimuth": 90}, ARRAY | {"id": "west", "azimuth": 270}])
    east, west = ledgers(frame(MORNING, 1, 3600, ac_power=1000), frame(MORNING, 1, 3600, ghi=650), site)
    assert east.energy_kwh + west.energy_kwh == pytest.approx(1)
    assert east.energy_kwh > 1.5 * west.energy_kwh


def test_days_with_no_data_are_not_listed():
    readings = pd.concat([frame(start, 1, 3600, ac_power=1000) for start in (MORNING, "2034-06-01T08:00Z")])
    assert [(str(day.date), day.complete) for day in ledgers(readings)] == [("2024-06-01", True), ("2034-06-01", False)]
