"""The power models on whole populations: every CEC datasheet, every mPERT matrix, and the time of a plant's fit.

Run `PYTHONPATH=tests python benchmarks/power_models.py [cec] [mpert] [speed]`, with the dev extra installed.
"""

import sys
import time
import timeit
from collections import defaultdict
from dataclasses import asdict

import numpy as np
import pandas as pd
from pvlib import pvarray, pvsystem
from pydantic import ValidationError

from pvbus.errors import InputError
from pvbus.models.power import MODELS, Points, best_of, compare, datasheet_models, errors_of_choosing
from pvbus.site import Array
from pvbus.site.module import cec_rows, from_cec_row
from support.matrices import mpert_matrices


def cec() -> None:
    """Each fit's power is found again by pvlib's Lambert W solution, from the circuit alone."""
    fits, refused = [], defaultdict(list)
    for row in (rows := list(cec_rows())):
        try:
            module = from_cec_row(row)
            model = MODELS["single_diode"].from_datasheet(module)
        except ValidationError as error:
            fault = error.errors()[0]
            refused[f"impossible {(fault['loc'] or fault['ctx']['error'].key)[0]}"].append(row["Name"])
        except InputError:
            refused["no diode has its fill factor"].append(row["Name"])
        else:
            fits.append(asdict(model) | module.model_dump() | {"own": model.stc_power})
    table = pd.DataFrame(fits)
    circuit = table[["I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref"]].to_numpy().T
    table["pvlib"] = pvsystem.singlediode(*circuit)["p_mp"].to_numpy()
    for solver in "pvlib", "own":
        error = 100 * (table[solver] / table["p_mp"] - 1).abs()
        within = (error <= 0.1).sum()
        print(f"{solver}: {within} of {len(rows)} ({within / len(rows):.2%}) within 0.1 %; worst {error.max():.2g} %")
    for cause, names in refused.items():
        print(f"refused, {cause}: {len(names)}, such as {names[:3]}")


def mpert() -> None:
    starts, scores = datasheet_models(), {}
    for name, points in mpert_matrices().items():
        trials = compare(starts, points)
        scores[name] = {trial.model.name: trial.errors.mape_percent for trial in trials} | {
            "best in hindsight": best_of(trials).errors.mape_percent,
            "chosen inside each fold": errors_of_choosing(starts, points).mape_percent,
        }
    print(pd.DataFrame(scores).T.agg(["mean", "median", "max"]).T.round(2))


def speed() -> None:
    """Against pvlib's fit of the ADR model to the same 3,000 points."""
    random = np.random.default_rng(0)
    irradiance = random.uniform(20, 1000, 3000)
    temp_module = 15 + 0.03 * irradiance + random.normal(0, 4, 3000)
    power = pvarray.huld(irradiance, temp_module, 5400, cell_type="csi") * random.normal(1, 0.05, 3000)
    array = Array(id="roof", tilt=30, azimuth=180, peak_power=6000)

    def seconds(job) -> float:
        return min(timeit.repeat(job, timer=time.process_time, number=3, repeat=5)) / 3

    theirs = seconds(lambda: pvarray.fit_pvefficiency_adr(irradiance, temp_module, power / irradiance))
    for name, kind in MODELS.items():
        start = kind.for_array(array)
        ours = seconds(lambda start=start: start.fit(Points.measured(irradiance, temp_module, power)))
        print(f"{name}: {ours / theirs:.2f} of pvlib's time ({1000 * ours:.1f} ms)")


if __name__ == "__main__":
    for part in cec, mpert, speed:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
