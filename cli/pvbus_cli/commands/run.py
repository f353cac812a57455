"""`pvbus run`: the live services."""

import logging
import time
from contextlib import suppress
from typing import Annotated

from typer import Argument

from pvbus_cli.options import SiteFile

Services = Annotated[
    list[str] | None,
    Argument(
        metavar="[SERVICE...]",
        help="Any of meter-reader, weather-ingester, model-evaluator, recorder and simulator; by default all.",
    ),
]


def run(site_file: SiteFile, services: Services = None) -> None:
    """Run the site's services until Ctrl-C or SIGTERM."""
    with suppress(KeyboardInterrupt):
        from pvbus.bus.embedded import with_broker
        from pvbus.settings import load_settings
        from pvbus.site import load_site
        from pvbus_cli.stack import Stack, choose_services

        site = load_site(site_file)
        names = choose_services(site, services or [])
        logging.getLogger().setLevel(logging.INFO)
        log = logging.getLogger("pvbus")
        with with_broker(load_settings(site_file)) as (settings, is_ours), Stack(site, settings) as stack:
            log.info("Broker: %s%s. Data folder: %s.", settings.broker, " (embedded)" * is_ours, settings.data_dir)
            stack.start(*names)
            log.info("Site %s runs: %s.", site.id, ", ".join(names))
            while True:
                time.sleep(3600)
