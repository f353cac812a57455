"""Health: whether the services and devices of a site are there, and keeping up."""

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue, ValueMap, ValueMappingResult

from pvbus_cli.grafana.panels import Panel, board, figure, lines, listing
from pvbus_cli.grafana.queries import SITE, Query, last, site_variable

SERVICES = f"""FROM "status" WHERE {SITE} AND "role" = 'service'"""
DEVICES = f"""FROM "status" WHERE {SITE} AND "role" = 'device'"""
COLORS = {"online": "green", "offline": "red", "asleep": "blue", "open": "red", "closed": "green"}


def health() -> Dashboard:
    return board("Health", "now-6h", [site_variable()], [*_figures(), *_tables(), *_trends()])


def _figures() -> list[Panel]:
    def now(title: str, unit: str, description: str, total: str, field: str) -> Panel:
        latest = f'SELECT last("{field}") AS "value" {SERVICES} AND {last("2m")} GROUP BY "source"'
        return figure(title, unit, description, Query(f'SELECT {total}("value") AS "{field}" FROM ({latest})')).span(6)

    silent = "No data means that no status was stored for two minutes: look at the recorder and the broker."
    return [
        now("Backlog", "short", f"Messages that the store does not have yet. {silent}", "sum", "backlog"),
        now("Lag", "s", f"How long the oldest of those has waited. {silent}", "max", "lag"),
        now("Rejected", "short", "Malformed messages that services skipped since they started.", "sum", "rejected"),
        now("Dropped", "short", "Messages that services had no room for since they started.", "sum", "dropped"),
    ]


def _tables() -> list[Panel]:
    newest = f'AND {last("7d")} GROUP BY "source" ORDER BY time DESC LIMIT 1'
    tables = [
        listing(
            "Services",
            "Each service's latest status. A running one reports every 30 s.",
            f'SELECT "state", "backlog", "lag", "rejected", "detail", "last_rejection" {SERVICES} {newest}',
        ).override_by_name("lag", [DynamicConfigValue("unit", "s")]),
        listing(
            "Devices",
            "Each device's latest status. It holds only while the service that reads the device is online.",
            f'SELECT "state", "detail" {DEVICES} {newest}',
        ).span(12),
        listing(
            "Alerts",
            "The last 50 alerts that opened or closed in the period.",
            f'SELECT "source", "kind", "state", "message" FROM "alert" WHERE {SITE} AND $timeFilter '
            "ORDER BY time DESC LIMIT 50",
        ).span(12),
    ]
    colors = ValueMap(options={state: ValueMappingResult(color=color) for state, color in COLORS.items()})
    colored = [
        DynamicConfigValue("mappings", [colors]),
        DynamicConfigValue("custom.cellOptions", {"type": "color-text"}),
    ]
    ago = [DynamicConfigValue("unit", "dateTimeFromNow")]
    return [table.override_by_name("state", colored).override_by_field_type("time", ago) for table in tables]


def _trends() -> list[Panel]:
    def trend(title: str, unit: str, description: str, field: str) -> Panel:
        query = (
            f'SELECT max("{field}") {SERVICES} AND $timeFilter AND time > ${{__to}}ms - 7d '
            'GROUP BY time($__interval), "source" fill(null)'
        )
        limit = "It shows at most the period's last week."
        return lines(title, unit, f"{description} {limit}", Query(query, "$tag_source")).interval("1m").span(8)

    return [
        trend(
            "Backlog by service", "short", "It grows while the broker, the recorder or the store is away.", "backlog"
        ),
        trend("Lag by service", "s", "The age of the oldest message that is not stored yet.", "lag"),
        trend("Rejected by service", "short", "Messages skipped since the service started.", "rejected"),
    ]
