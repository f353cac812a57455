"""The stack as users get it, Grafana included. It needs an image registry, so it runs only with `-m upstream`."""

import pytest
from grafana_client import GrafanaApi

from support.docker import Deployment
from support.servers import eventually


@pytest.mark.upstream
def test_grafana_is_provisioned_and_runs_a_panel_s_query(tmp_path):
    with Deployment(tmp_path).up() as stack:
        url, password = f"http://127.0.0.1:{stack.ports['GRAFANA']}", stack.secret("PVBUS_GRAFANA_PASSWORD")
        grafana = GrafanaApi.from_url(url, ("admin", password))
        assert grafana.datasource.health("pvbus")["status"] == "OK"
        assert grafana.dashboard.get_dashboard("pvbus-health")["meta"]["provisioned"]
        panels = grafana.dashboard.get_dashboard("pvbus-overview")["dashboard"]["panels"]
        (target,) = next(panel["targets"] for panel in panels if panel["title"] == "Power now")
        target["query"] = target["query"].replace("${site:singlequote}", "'demo'")
        target["query"] = target["query"].replace("${meter:singlequote}", "'meter'")
        request = {"from": "now-1h", "to": "now", "queries": [target]}
        eventually(lambda: grafana.client.POST("/ds/query", json=request)["results"]["A"].get("frames"), 120)
        assert "ok    store" in stack.make("doctor").stdout
