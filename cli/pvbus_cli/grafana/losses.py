"""Losses: every cause in kWh and in money, and the alerts that were raised."""

from grafana_foundation_sdk.builders.common import StackingConfig
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.common import StackingMode

from pvbus.messages import CAUSES
from pvbus_cli.grafana.panels import LOSS, Panel, board, day_bars, figure, listing, ranking
from pvbus_cli.grafana.queries import DAYS, SITE, Query, array_variable, site_variable

AVOIDABLE = ("outage", "soiling", "snow")
# A cause that a day's data cannot reveal is stored as 0, and left out of `present`. It must not show as 0.
REVEALED = {cause: f'{DAYS} AND "present" =~ /,{cause}\\b/' for cause in CAUSES}


def losses() -> Dashboard:
    panels = [*_figures(), loss_ranking(), _in_money(), daily_losses().span(24), _alerts()]
    return board("Losses", "now-90d/d", [site_variable(), array_variable()], panels)


def loss_ranking() -> Panel:
    return ranking(
        "Losses",
        "kwatth",
        "Where the reference energy went in the period; a gain is negative. `baseline` is the plant's steady "
        "shortfall, `no_data` fell in gaps of the record, and `unexplained` is what the data cannot assign.",
        *(Query(f'SELECT sum("loss_{cause}_kwh") AS "{cause}" {days}') for cause, days in REVEALED.items()),
    ).decimals(1)


def daily_losses() -> Panel:
    return day_bars(
        "Daily losses",
        "kwatth",
        "Each local day's losses by cause. With the day's energy they add up to its reference energy.",
        *(Query(f'SELECT "loss_{cause}_kwh" AS "{cause}" {days}') for cause, days in REVEALED.items()),
    ).stacking(StackingConfig().mode(StackingMode.NORMAL))


def _figures() -> list[Panel]:
    def total(title: str, description: str, selection: str, color: str = "text") -> Panel:
        query = Query(f'SELECT {selection} AS "{title}" {DAYS}')
        return figure(title, "kwatth", description, query, color).decimals(1).span(6)

    avoidable = " + ".join(f'sum("loss_{cause}_kwh")' for cause in AVOIDABLE)
    return [
        total("Reference", "Peak power times the light that fell on the array.", 'sum("reference_kwh")'),
        total("Energy", "What the meter saw produced.", 'sum("energy_kwh")'),
        total("All losses", "The reference less the energy.", 'sum("reference_kwh") - sum("energy_kwh")'),
        total("Avoidable", "Outages, dirt and snow: what a visit could have saved.", avoidable, LOSS),
    ]


def _in_money() -> Panel:
    def worth(cause: str, days: str) -> Query:
        daily = f'SELECT "loss_{cause}_kwh" * "price" AS "money" {days} AND "present" =~ /,price\\b/'
        return Query(f'SELECT sum("money") AS "{cause}" FROM ({daily})')

    description = "The same in the currency of the site file's `tariff`. It is empty with none."
    return ranking("Losses in money", "locale", description, *(worth(*one) for one in REVEALED.items())).decimals(2)


def _alerts() -> Panel:
    return listing(
        "Alerts",
        "The site's last 50 alerts in the period. The one that closes has the whole cost.",
        f'SELECT "source", "kind", "state", "lost_kwh", "message" FROM "alert" WHERE {SITE} AND $timeFilter '
        "ORDER BY time DESC LIMIT 50",
    )
