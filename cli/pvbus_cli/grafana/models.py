"""Models: how well each power model predicts this array, and whether the irradiance sensor agrees with it."""

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from pvbus_cli.grafana.panels import Panel, against_expected, board, figure, lines, ranking
from pvbus_cli.grafana.queries import DAYS, Query, array_variable, site_variable

# Importing the models themselves would load pvlib. A test keeps this list equal to theirs.
NAMES = (
    "pvwatts",
    "constant_fill_factor",
    "threshold",
    "green",
    "isaac",
    "zenit",
    "single_diode",
    "adr",
    "huld",
    "learner",
)
WHOLE_DAYS = f'{DAYS} AND "complete" = true'


def models() -> Dashboard:
    return board("Models", "now-90d/d", [site_variable(), array_variable()], _panels())


def _panels() -> list[Panel]:
    latest = ", ".join(f'last("error_{name}") AS "{name}"' for name in NAMES)
    running = ", ".join(f'"error_{name}" AS "{name}"' for name in NAMES)
    unfilled = [DynamicConfigValue("custom.lineWidth", 0)]
    filled = [*unfilled, DynamicConfigValue("custom.fillBelowTo", "low"), DynamicConfigValue("custom.fillOpacity", 15)]
    return [
        figure(
            "Leading model",
            "string",
            "The model with the least running error gives the expected power. `nominal` is the site file alone.",
            Query(f'SELECT last("model") AS "model" {DAYS}'),
            fields="/^model$/",
        ).height(8),
        against_expected(
            lines(
                "Daily energy and its band",
                "kwatth",
                "Each day against what was expected from earlier days. Nine in ten healthy days lie in the band.",
                Query(
                    'SELECT "energy_kwh" AS "measured", "expected_kwh" AS "expected", "expected_low_kwh" AS "low", '
                    f'"expected_high_kwh" AS "high" {WHOLE_DAYS}'
                ),
            )
        )
        .override_by_name("low", unfilled)
        .override_by_name("high", filled)
        .span(20),
        ranking(
            "Error of each model",
            "percentunit",
            "The mean error of daily energy over the last month of healthy days, each predicted before it was learned.",
            Query(f"SELECT {latest} {DAYS}"),
        ).decimals(2),
        lines("Running errors", "percentunit", "The same, day by day.", Query(f"SELECT {running} {DAYS}")),
        lines(
            "Light that the power implies",
            "percentunit",
            "Irradiation worked back from the power, over the weather source's. A step up is a sensor that has begun "
            "to read low; a step down is a fault, or a sensor that reads high.",
            Query(f'SELECT "implied_yield" / "reference_yield" AS "implied" {WHOLE_DAYS} AND "reference_yield" > 1'),
        ).span(24),
    ]
