"""`pvbus model`: models of a module or an inverter, from a datasheet or from measurements."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from pvbus_cli.options import FileOptions, Json, ReportFile

model = Typer(help="Fit, compare and check models of modules and inverters.", no_args_is_help=True)

_MODULE = "A datasheet as a YAML file, or a name in the CEC table."
_POINTS = "A table of poa_global, temp_module and p_mp."
Columns = Annotated[list[str] | None, Option(metavar="QUANTITY=HEADER", help="Which column is what; repeatable.")]
Units = Annotated[list[str] | None, Option(metavar="QUANTITY=UNIT", help="A column's unit; repeatable.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]


@model.command()
def compare(
    points: Annotated[Path, Argument(metavar="POINTS", help=_POINTS)],
    module: Annotated[str | None, Option("--module", metavar="MODULE", help=f"Where fits start. {_MODULE}")] = None,
    json: Json = False,
    report: ReportFile = None,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit every power model to measurements, and choose the best by cross-validation."""
    from pvbus_cli.model.ranking import compare_models

    compare_models(points, module, FileOptions(column=column, unit=unit, decimal=decimal, sheet=sheet), json, report)


@model.command()
def fit(
    module: Annotated[str, Argument(metavar="MODULE", help=_MODULE)],
    points: Annotated[Path | None, Argument(metavar="[POINTS]", help=f"To judge the models on. {_POINTS}")] = None,
    json: Json = False,
    report: ReportFile = None,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Find every power model's coefficients from a datasheet."""
    from pvbus_cli.model.ranking import fit_datasheet

    fit_datasheet(module, points, FileOptions(column=column, unit=unit, decimal=decimal, sheet=sheet), json, report)


@model.command()
def validate(
    module: Annotated[str, Argument(metavar="MODULE", help=_MODULE)],
    points: Annotated[Path, Argument(metavar="POINTS", help=f"{_POINTS} Also any of temp_air, i_sc and v_oc.")],
    json: Json = False,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Weed out bad outdoor measurements, and give the module's true rating and NOST."""
    from pvbus_cli.model.field import validate_field

    validate_field(module, points, FileOptions(column=column, unit=unit, decimal=decimal, sheet=sheet), json)


@model.command()
def inverter(
    points: Annotated[Path, Argument(metavar="POINTS", help="A table of dc_power and ac_power.")],
    max_power: Annotated[float | None, Option(metavar="W", help="Its AC rating, if not the table's most.")] = None,
    json: Json = False,
    column: Columns = None,
    unit: Units = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit an inverter's losses, and give its European and CEC efficiency."""
    from pvbus_cli.model.inverter import fit_inverter

    fit_inverter(points, max_power, FileOptions(column=column, unit=unit, decimal=decimal, sheet=sheet), json)
