"""`pvbus demo`: the whole stack on a real plant's record."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pvbus_cli.options import Json, ReportFile


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the site file, the store and the report.")] = Path(
        "pvbus-demo"
    ),
    servers: Annotated[
        bool, Option("--servers", help="Use the broker and the store of PVBUS_BROKER and PVBUS_STORE.")
    ] = False,
    json: Json = False,
    report: ReportFile = None,
) -> None:
    """Replay NREL's SERF East plant through the whole stack, embedded."""
    from pvbus_cli.demo import replay_demo

    replay_demo(out, servers, json, report or out / "report.html")
