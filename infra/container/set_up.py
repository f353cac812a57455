"""Run before the services: point /data/site at the user's site folder, or else at a demo plant."""

import sys
from datetime import UTC, datetime
from pathlib import Path

from pvbus.errors import PvbusError
from pvbus.settings import load_settings
from pvbus.site import load_site

DATA = Path("/data")


def set_up() -> None:
    folder = Path("/site")
    if not (folder / "site.yaml").exists():
        folder = DATA / "demo"
        if not (folder / "site.yaml").exists():
            from demo_plant import write_demo_plant

            write_demo_plant(folder, datetime.now(UTC))
    site = load_site(folder / "site.yaml")
    load_settings(folder / "site.yaml")
    (DATA / "timezone").write_text(site.site.timezone)  # Grafana's default
    (link := DATA / "site.new").unlink(missing_ok=True)
    link.symlink_to(folder)
    link.replace(DATA / "site")
    print(f"The stack runs site {site.id}, from {folder}/site.yaml.")


if __name__ == "__main__":
    try:
        set_up()
    except PvbusError as error:
        sys.exit(str(error))
