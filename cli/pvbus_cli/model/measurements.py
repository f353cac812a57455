"""A user's table of a module's measurements, down to the rows that a model can be judged on."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pvbus.errors import InputError
from pvbus.formats.points import read_points
from pvbus.formats.sheet import counted
from pvbus.models.series import PLAUSIBLE
from pvbus_cli.history import table_options
from pvbus_cli.options import FileOptions
from pvbus_cli.terminal import say

NEEDED = ("poa_global", "temp_module", "p_mp")
DIMMEST = 10
"""[W/m2] In less light, a sensor's offset makes a relative error meaningless."""


def read_measurements(path: Path, about: FileOptions, optional: Sequence[str] = ()) -> pd.DataFrame:
    """By line of the file. It says on standard error what was understood, and what was left out."""
    table = read_points(path, NEEDED, [*optional, "v_mp", "i_mp"], table_options(about, None))
    rows, notes = table.frame, table.notes
    for fault, is_sound, advice in (
        ("a value is missing", rows[list(NEEDED)].notna().all(axis="columns"), "Check the columns."),
        (
            f"poa_global is not from {DIMMEST} to {PLAUSIBLE['poa_global'][1]} W/m2",
            rows["poa_global"].between(DIMMEST, PLAUSIBLE["poa_global"][1]),
            "If it is in kW/m2 or suns, add --unit poa_global=kW/m2.",
        ),
        (
            "temp_module is not from {} to {} C".format(*PLAUSIBLE["temp_module"]),
            rows["temp_module"].between(*PLAUSIBLE["temp_module"]),
            "If it is in kelvin, add --unit temp_module=K.",
        ),
        ("p_mp is not above 0", rows["p_mp"] > 1e-9, "Production counts as positive."),
    ):
        sound = is_sound[rows.index]
        if not sound.any():
            raise InputError(f"{path}: no row is left to use, because {fault}. {advice}")
        if not sound.all():
            notes.append(f"Left out {counted((~sound).sum(), 'row')} in which {fault}, such as line {sound.idxmin()}.")
        rows = rows[sound]
    say("\n  ".join([f"{path}:", *notes, f"Read {counted(len(rows), 'point')}."]))
    return rows
