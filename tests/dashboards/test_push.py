"""`pvbus grafana push`, against a stand-in that answers the calls as Grafana's HTTP API documents them."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from string import Template

import pytest
import yaml

from pvbus.bus.embedded import free_port
from support.clients import pvbus, pvbus_json
from support.grafana import DASHBOARDS
from support.plants import SITE_FILE

STORE = {"PVBUS_STORE": "http://influxdb:8086", "PVBUS_STORE_TOKEN": "writer", "PVBUS_GRAFANA_STORE_TOKEN": "reader"}


class Api(BaseHTTPRequestHandler):
    def answer(self):
        kept, body = self.server.kept, json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
        status = 200
        if self.headers["Authorization"] != "Bearer key":
            status = 401
        elif self.command == "POST" and self.path == "/api/dashboards/db":
            path = f"/api/dashboards/uid/{body['dashboard']['uid']}"
            is_refused = path in kept and not body["overwrite"]
            status = 412 if is_refused else 200 if f"/api/folders/{body['folderUid']}" in kept else 400
        elif self.command == "POST":
            path = {"/api/datasources": "/api/datasources/uid/", "/api/folders": "/api/folders/"}[self.path] + body[
                "uid"
            ]
            status = 409 if path in kept else 200
        else:
            status = 200 if (path := self.path) in kept else 404
        if status == 200 and body:
            kept[path] = body
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(kept[path] if status == 200 else {"message": self.responses[status][0]}).encode())

    do_GET = do_POST = do_PUT = answer


@pytest.fixture
def grafana():
    with HTTPServer(("127.0.0.1", 0), Api) as server:
        server.kept = {}
        server.login = {"PVBUS_GRAFANA": f"http://127.0.0.1:{server.server_port}", "PVBUS_GRAFANA_TOKEN": "key"}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_pushing_installs_what_compose_provisions_and_can_be_repeated(grafana, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE_FILE)
    pvbus("grafana", "push", **grafana.login, **STORE)
    pushed = pvbus_json("grafana", "push", tmp_path / "site.yaml", **grafana.login, **STORE)
    assert len(pushed["dashboards"]) == len(list(DASHBOARDS.iterdir()))
    for path in DASHBOARDS.iterdir():
        committed = json.loads(path.read_text()) | {"timezone": "Europe/Rome"}
        assert grafana.kept[f"/api/dashboards/uid/pvbus-{path.stem}"]["dashboard"] == committed

    values = {"URL": "http://influxdb:8086", "DATABASE": "pvbus", "HEADER": "Authorization", "TOKEN": "reader"}
    values |= {"USERNAME": '""', "PASSWORD": '""'}
    text = re.sub("(?m)^#.*", "", (DASHBOARDS.parent / "datasources/pvbus.yaml").read_text())
    (provisioned,) = yaml.safe_load(Template(text.replace("$STORE_", "$")).substitute(values))["datasources"]
    assert grafana.kept["/api/datasources/uid/pvbus"] | {"isDefault": True} == provisioned


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"PVBUS_GRAFANA_TOKEN": "wrong"}, "Check PVBUS_GRAFANA_TOKEN"),
        ({"PVBUS_GRAFANA": ""}, "set PVBUS_GRAFANA"),
        ({"PVBUS_GRAFANA": f"http://127.0.0.1:{free_port()}"}, "Cannot reach Grafana"),
        ({"PVBUS_STORE": ""}, "not from SQLite"),
        ({"PVBUS_GRAFANA_STORE_TOKEN": ""}, "one that can only read"),
    ],
)
def test_what_is_wrong_is_named_and_nothing_is_installed(grafana, change, message):
    assert message in pvbus("grafana", "push", status=2, **grafana.login | STORE | change).stderr
    assert grafana.kept == {}
