"""The Overview: one array now, today, and over the chosen period.

Only the live panels read raw samples, and only of the last hours. That keeps a year's view quick.
"""

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from pvbus_cli.grafana.losses import daily_losses, loss_ranking
from pvbus_cli.grafana.panels import (
    EXPECTED,
    MEASURED,
    Panel,
    against_expected,
    board,
    day_bars,
    figure,
    lines,
)
from pvbus_cli.grafana.queries import ARRAY, DAYS, SITE, Query, array_property, array_variable, last, site_variable

METER = f'FROM "reading" WHERE {SITE} AND "source" = ${{meter:singlequote}}'
MODEL = f'FROM "expected" WHERE {SITE} AND "source" =~ /^(${{behind_meter:raw}})$/'
TODAY = f'FROM "ledger" WHERE {ARRAY} AND {last("26h")} GROUP BY time(1d) fill(null) tz(${{timezone:singlequote}})'
RATIO = 'sum("matched_energy_kwh") / sum("matched_reference_kwh") AS "performance ratio"'


def overview() -> Dashboard:
    variables = [site_variable(), array_variable(), *map(array_property, ("meter", "behind_meter", "timezone"))]
    return board("Overview", "now-6d/d", variables, [*_figures(), *_power(), *_days()])


def _figures() -> list[Panel]:
    return [
        figure(
            "Plant",
            "string",
            "The names of the site and the array, from the site file.",
            Query(f'SELECT last("name") AS "name" FROM "array" WHERE {ARRAY}'),
            fields="/^name$/",
        )
        .span(24)
        .height(3),
        figure(
            "Power now",
            "watt",
            "The latest reading of the array's meter, if under 16 minutes old. It includes other arrays on that meter.",
            Query(f'SELECT last("ac_power") AS "measured" {METER} AND {last("16m")}'),
            MEASURED,
        ),
        figure(
            "Expected now",
            "watt",
            "What that meter should read in the latest weather.",
            Query(
                f'SELECT sum("power") AS "expected" FROM '
                f'(SELECT last("ac_power") AS "power" {MODEL} AND {last("16m")} GROUP BY "source")'
            ),
            EXPECTED,
        ),
        figure(
            "Energy today",
            "kwatth",
            "Produced since the site's midnight. It is updated each minute.",
            Query(f'SELECT last("energy_kwh") AS "measured" {TODAY}'),
            MEASURED,
        ).decimals(1),
        figure(
            "Expected today",
            "kwatth",
            "What the healthy array should have produced since the site's midnight.",
            Query(f'SELECT last("expected_kwh") AS "expected" {TODAY}'),
            EXPECTED,
        ).decimals(1),
        figure(
            "Energy",
            "kwatth",
            "Produced on the days that start in the chosen period.",
            Query(f'SELECT sum("energy_kwh") AS "measured" {DAYS}'),
            MEASURED,
        ).decimals(1),
        figure(
            "Performance ratio",
            "percentunit",
            "Energy over peak power times in-plane irradiation, while both the meter and the weather have data.",
            Query(f"SELECT {RATIO} {DAYS}"),
        ).decimals(1),
    ]


def _power() -> list[Panel]:
    live = f"AND {last('3h')} GROUP BY time(30s)"
    return [
        against_expected(
            lines(
                "Live power",
                "watt",
                "The meter against the model over the last three hours.",
                Query(f'SELECT mean("ac_power") AS "measured" {METER} {live} fill(none)'),
                Query(
                    f'SELECT sum("power") AS "expected" FROM (SELECT mean("ac_power") AS "power" {MODEL} {live}, '
                    f'"source" fill(none)) WHERE {last("3h")} GROUP BY time(30s) fill(none)'
                ),
            )
        )
        .time_from("3h")
        .insert_nulls(16 * 60_000)
        .span(8),
        against_expected(
            lines(
                "Power",
                "watt",
                "The array against the model, in means of 15 minutes or more. A break is a gap in the data.",
                Query(
                    'SELECT mean("measured") AS "measured", mean("expected") AS "expected" FROM "power" '
                    f"WHERE {ARRAY} AND $timeFilter GROUP BY time($__interval) fill(null)"
                ),
            )
        )
        .interval("15m")
        .span(16),
    ]


def _days() -> list[Panel]:
    return [
        against_expected(
            day_bars(
                "Daily energy",
                "kwatth",
                "Each local day's production, and in outline what the healthy array should have made.",
                Query(f'SELECT "energy_kwh" AS "measured", "expected_kwh" AS "expected" {DAYS}'),
            )
        ).override_by_name("expected", [DynamicConfigValue("custom.fillOpacity", 0)]),
        loss_ranking(),
        day_bars(
            "Daily performance ratio",
            "percentunit",
            "The performance ratio of each local day.",
            Query(f'SELECT "performance_ratio" AS "performance ratio" {DAYS}'),
        ),
        daily_losses(),
    ]
