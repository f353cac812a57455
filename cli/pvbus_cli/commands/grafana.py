"""`pvbus grafana`: for a Grafana that compose does not run."""

from json import dumps
from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

from pvbus_cli.options import Json

grafana = Typer(help="Work with a Grafana of your own.", no_args_is_help=True)


@grafana.command()
def push(
    site_file: Annotated[Path | None, Argument(metavar="[SITE]", help="The site whose time zone to show.")] = None,
    json: Json = False,
) -> None:
    """Install the data source and the dashboards into the Grafana at PVBUS_GRAFANA."""
    from pvbus.settings import load_settings
    from pvbus.site import load_site
    from pvbus_cli.grafana.push import push

    timezone = load_site(site_file).site.timezone if site_file else None
    addresses = push(load_settings(site_file or Path()), timezone)
    print(dumps({"dashboards": addresses}) if json else "\n".join(f"Installed {address}" for address in addresses))
