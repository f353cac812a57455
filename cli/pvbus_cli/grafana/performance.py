"""Performance: the indices of IEC 61724-1, for the period and by day, and the days ahead."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from pvbus_cli.grafana.panels import EXPECTED, Panel, board, day_bars, figure, lines
from pvbus_cli.grafana.queries import ARRAY, DAYS, Query, array_property, array_variable, site_variable

RATIO = 'sum("matched_energy_kwh") / sum("matched_reference_kwh") AS "plain"'
CORRECTED = 'sum("matched_energy_kwh") / sum("corrected_reference_kwh") AS "at 25 C"'
AVAILABILITY = '1 - sum("outage_hours") / sum("sunlit_hours") AS "availability"'
WITH_HEAT = f'{DAYS} AND "corrected_reference_kwh" > 0'
WEEKLY = "GROUP BY time(7d, 4d) fill(none) tz(${timezone:singlequote})"  # 1970 began on a Thursday


def performance() -> Dashboard:
    variables = [site_variable(), array_variable(), array_property("timezone")]
    return board("Performance", "now-90d/d", variables, [*_figures(), *_trends()])


def _figures() -> list[Panel]:
    return [
        figure(
            "Final yield",
            "suffix: kWh/kWp",
            "The period's energy over peak power.",
            Query(f'SELECT sum("final_yield") AS "final yield" {DAYS}'),
        ).decimals(1),
        figure(
            "Reference yield",
            "suffix: h",
            "The period's in-plane irradiation over 1000 W/m2.",
            Query(f'SELECT sum("reference_yield") AS "reference yield" {DAYS}'),
        ).decimals(1),
        figure(
            "Performance ratio",
            "percentunit",
            "Final over reference yield, while both the meter and the weather have data.",
            Query(f"SELECT {RATIO} {DAYS}"),
        ).decimals(1),
        figure(
            "Performance ratio at 25 C",
            "percentunit",
            "The same with the modules' heat taken out, so that summer and winter compare.",
            Query(f"SELECT {CORRECTED} {WITH_HEAT}"),
        ).decimals(1),
        figure(
            "Availability",
            "percentunit",
            "The share of the sunlit time in which the array ran.",
            Query(f"SELECT {AVAILABILITY} {DAYS}"),
        ).decimals(1),
        figure(
            "Tomorrow",
            "kwatth",
            "What the weather forecast promises. It needs a weather source that has one.",
            Query(f'SELECT first("expected_kwh") AS "tomorrow" FROM "outlook" WHERE {ARRAY} AND time > now()'),
            EXPECTED,
        ).decimals(1),
    ]


def _trends() -> list[Panel]:
    return [
        day_bars(
            "Daily yields",
            "suffix: h",
            "Each local day's final and reference yield. The gap between them is the losses.",
            Query(f'SELECT "reference_yield" AS "reference", "final_yield" AS "final" {DAYS}'),
        ).span(24),
        lines(
            "Weekly performance ratio",
            "percentunit",
            "From Monday to Sunday. A lasting fall of the ratio at 25 C is dirt, a fault or age.",
            Query(f"SELECT {RATIO} {DAYS} {WEEKLY}"),
            Query(f"SELECT {CORRECTED} {WITH_HEAT} {WEEKLY}"),
        ),
        day_bars(
            "Daily outage time",
            "h",
            "The sunlit time in which the array made nothing.",
            Query(f'SELECT "outage_hours" AS "outage" {DAYS}'),
        ),
    ]
