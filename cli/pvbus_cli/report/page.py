"""Fill the page's template."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from pvbus.losses.summary import Summary
from pvbus.site import Site
from pvbus_cli.report.plots import daily_plot, power_plot, waterfall_plot

MEANINGS = {
    "reflection": "Light that the glass turned away, mostly at low angles.",
    "temperature": "Modules warmer than 25 C; a gain when they are colder.",
    "inverter": "Conversion from DC to AC.",
    "clipping": "Power above the inverter's limit.",
    "no_data": "Light that fell while the meter was silent, less energy made while the weather was unknown.",
    "unexplained": "All that the data cannot assign to a cause, and the model's own error.",
}


def render_page(site: Site, summary: Summary, power: Mapping[str, pd.DataFrame]) -> str:
    templates = Environment(loader=PackageLoader("pvbus_cli.report", ""), autoescape=True, undefined=StrictUndefined)
    sections = [
        {
            "array": array,
            "totals": totals,
            "power": _embed(power_plot(power[array.id], site.site.zone)),
            "daily": _embed(daily_plot(totals)),
            "waterfall": _embed(waterfall_plot(totals)),
        }
        for array, totals in zip(site.arrays, summary.arrays, strict=True)
        if totals.days
    ]
    return templates.get_template("page.html").render(
        place=site.site, sections=sections, meanings=MEANINGS, plotly=Markup(get_plotlyjs())
    )


def _embed(figure: go.Figure) -> Markup:
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))
