"""Show which outdoor measurements hold, and what they say of the module."""

from json import dumps
from pathlib import Path

from pvbus.errors import InputError
from pvbus.models.power.validation import TOLERANCE, validate
from pvbus.site.module import load_module
from pvbus_cli.model.measurements import read_measurements
from pvbus_cli.options import FileOptions

_SOURCES = {"full_sun": "the rows at 1000 W/m2", "zenit": "the datasheet's ZENIT model, scaled to the rows"}


def validate_field(datasheet: str, path: Path, about: FileOptions, as_json: bool) -> None:
    module = load_module(datasheet)
    rows = read_measurements(path, about, ("temp_air", "i_sc", "v_oc"))
    try:
        result = validate(module, rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    kept = len(rows) - len(result.dropped)
    if as_json:
        summary = {
            "points": len(rows),
            "kept": kept,
            "dropped": [{"line": line, "cause": cause} for line, cause in result.dropped.items()],
            **result.means,
            "stc_power": result.rating,
            "stc_power_from": result.rating_from,
            "share_of_label": result.rating / module.rating,
        }
        print(dumps(summary, indent=2))
        return
    print(f"{kept:,} of {len(rows):,} rows agree within {100 * TOLERANCE:g} %.")
    for cause, lines in result.dropped.groupby(result.dropped).groups.items():
        more = f" and {len(lines) - 20:,} more" if len(lines) > 20 else ""
        print(f"  Dropped ({cause}): line {', '.join(map(str, lines[:20]))}{more}")
    measured = result.means | {"p_mp": result.rating}
    for key, title, unit, label in (
        ("nost", "NOST", "C", None),
        ("i_sc", "Isc at STC", "A", module.i_sc),
        ("v_oc", "Voc at STC", "V", module.v_oc),
        ("p_mp", "Power at STC", "W", module.rating),
    ):
        if key in measured:
            share = f", {measured[key] / label:.3f} of the label's {label:g} {unit}" if label else ""
            print(f"{title}: {measured[key]:.4g} {unit}{share}")
    print(f"The power is from {_SOURCES[result.rating_from]}. An error of the irradiance sensor is in it too.")
