"""Install the data source and the dashboards into a running Grafana, through its HTTP API."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException
from pydantic import SecretStr

from pvbus.errors import InputError, PvbusError
from pvbus.settings import Settings
from pvbus_cli.grafana import dashboards
from pvbus_cli.grafana.queries import DATA_SOURCE

FOLDER = "pvbus"


def push(settings: Settings, timezone: str | None) -> list[str]:
    """Create or replace them, and give the dashboards' addresses. With no time zone, Grafana's default holds."""
    source = data_source(settings)
    with _grafana(settings) as api:
        if _exists(api.datasource.get_datasource_by_uid, source["uid"]):
            api.datasource.update_datasource_by_uid(source["uid"], source)
        else:
            api.datasource.create_datasource(source)
        if not _exists(api.folder.get_folder, FOLDER):
            api.folder.create_folder(FOLDER, uid=FOLDER)
        addresses = []
        for model in dashboards().values():
            model["timezone"] = timezone or model["timezone"]
            api.dashboard.update_dashboard({"dashboard": model, "folderUid": FOLDER, "overwrite": True})
            addresses.append(f"{str(settings.grafana).rstrip('/')}/d/{model['uid']}")
        return addresses


def check_data_source(settings: Settings) -> None:
    """Have Grafana try its own connection to the store."""
    with _grafana(settings) as api:
        if not _exists(api.datasource.get_datasource_by_uid, str(DATA_SOURCE.uid)):
            raise PvbusError(f"Grafana at {settings.grafana} has no pvbus data source. Run `pvbus grafana push`.")
        try:
            api.datasource.health(DATA_SOURCE.uid)
        except GrafanaException as error:
            raise PvbusError(
                f"Grafana cannot query the store: {error.message}. Check PVBUS_GRAFANA_STORE and its login."
            ) from None


def data_source(settings: Settings) -> dict[str, Any]:
    """Grafana gets a login of its own, never the recorder's, which can write."""
    if not (url := settings.grafana_store or settings.store):
        raise InputError("Grafana reads from InfluxDB, not from SQLite. Set PVBUS_STORE.")
    token, username = settings.grafana_store_token, settings.grafana_store_username
    if (settings.store_token or settings.store_username) and not (token or username):
        raise InputError(
            "The store needs a login, and Grafana should have one that can only read. Set "
            "PVBUS_GRAFANA_STORE_USERNAME and PVBUS_GRAFANA_STORE_PASSWORD, or PVBUS_GRAFANA_STORE_TOKEN."
        )
    options = {"version": "InfluxQL", "dbName": settings.store_database, "httpMode": "GET", "timeInterval": "10s"}
    secrets = {"password": _reveal(settings.grafana_store_password)}
    if token:
        options["httpHeaderName1"], secrets["httpHeaderValue1"] = "Authorization", f"Token {_reveal(token)}"
    return {
        "name": "pvbus",
        "uid": DATA_SOURCE.uid,
        "type": DATA_SOURCE.type_val,
        "access": "proxy",
        "url": str(url).rstrip("/"),
        "user": "" if token else username or "",
        "jsonData": options,
        "secureJsonData": secrets,
    }


@contextmanager
def _grafana(settings: Settings) -> Iterator[Any]:
    login = "PVBUS_GRAFANA_TOKEN, or PVBUS_GRAFANA_USERNAME and PVBUS_GRAFANA_PASSWORD"
    if not settings.grafana:
        raise InputError("Say where Grafana is: set PVBUS_GRAFANA to its address, such as http://localhost:3000.")
    if not (settings.grafana_token or settings.grafana_password):
        raise InputError(f"Grafana needs a login with the Admin role. Set {login}.")
    credential = _reveal(settings.grafana_token) or (settings.grafana_username, _reveal(settings.grafana_password))
    try:
        yield GrafanaApi.from_url(str(settings.grafana).rstrip("/"), credential, timeout=20)
    except GrafanaException as error:
        advice = f" Check {login}; it needs the Admin role." if error.status_code in (401, 403) else ""
        raise PvbusError(f"Grafana at {settings.grafana} answers: {str(error.message)[:300]}.{advice}") from None
    except (OSError, ValueError) as error:
        raise PvbusError(f"Cannot reach Grafana at {settings.grafana}: {error}. Check PVBUS_GRAFANA.") from None


def _exists(get: Callable[[str], object], uid: str) -> bool:
    try:
        answer = get(uid)
    except GrafanaException as error:
        if error.status_code == 404:
            return False
        raise
    if not isinstance(answer, dict):
        raise ValueError("what answers there is not Grafana's API")
    return True


def _reveal(secret: SecretStr | None) -> str:
    return secret.get_secret_value() if secret else ""
