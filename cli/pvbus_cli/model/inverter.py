"""Show an inverter's losses and efficiency, fitted to measurements."""

from json import dumps
from math import inf
from pathlib import Path

from pvbus.errors import InputError
from pvbus.formats.points import read_points
from pvbus.models.inverter import CEC, EUROPEAN, QuadraticInverter
from pvbus_cli.history import table_options
from pvbus_cli.options import FileOptions
from pvbus_cli.terminal import say


def fit_inverter(path: Path, max_power: float | None, about: FileOptions, as_json: bool) -> None:
    if max_power is not None and not 0 < max_power < inf:
        raise InputError(f"--max-power is {max_power:g}. Give the inverter's AC rating in W, above 0.")
    table = read_points(path, ("dc_power", "ac_power"), (), table_options(about, None))
    say("\n  ".join([f"{path}:", *table.notes]))
    dc_power, ac_power = table.frame[["dc_power", "ac_power"]].dropna().to_numpy().T
    if not (ac_power > 0).any():
        raise InputError(f"{path}: no row has both a dc_power and an ac_power above 0.")
    try:
        inverter = QuadraticInverter.fit(dc_power, ac_power, max_power or float(ac_power.max()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    european, cec = inverter.weighted_efficiency(EUROPEAN), inverter.weighted_efficiency(CEC)
    losses = {"constant": inverter.constant, "linear": inverter.linear, "quadratic": inverter.quadratic}
    curve = {round(100 * load): round(inverter.efficiency(load), 4) for load in sorted(EUROPEAN | CEC)}
    if as_json:
        efficiencies = {"european_efficiency": european, "cec_efficiency": cec}
        print(dumps({"max_power": inverter.rating, "losses": losses, **efficiencies, "curve": curve}, indent=2))
        return
    print("Losses at full load: " + ", ".join(f"{100 * loss:.2f} % {name}" for name, loss in losses.items()))
    print(f"European efficiency: {100 * european:.2f} %\nCEC efficiency: {100 * cec:.2f} %")
    print(f"For the site file:\n  inverter:\n    max_power: {inverter.rating:.10g}\n    curve: {curve}")
