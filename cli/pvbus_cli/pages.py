"""What every `--report` page needs: its plots inside it, and a place on disk."""

from pathlib import Path

import plotly.graph_objects as go
from markupsafe import Markup

from pvbus.errors import InputError
from pvbus_cli.terminal import say


def embed(figure: go.Figure) -> Markup:
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))


def save_page(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write the report to {path}: {error.strerror}.") from None
    say(f"Wrote the report to {path}")
