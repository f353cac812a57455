"""Models of DC power, behind one interface. docs/models.md describes each.

    points = Points.measured(effective_irradiance, temp_module, power, weight)
    for kind in MODELS.values():
        start = kind.for_array(array)             # or kind.from_datasheet(module); build it once
        model = start.fit(points)                 # or start.rescaled(points), for one factor alone
        model.power(effective_irradiance, temp_module)
        model_from_json(json.loads(json.dumps(model.to_json()))) == model

Every model can be built for every array. With only `peak_power` and `gamma_pmp`, `pvwatts` and `threshold` have all
that they need, and the others take the proportions and the low-light curve of a typical silicon module.

Models are immutable. A fit keeps the start's coefficients wherever the points cannot tell better, so fit from the same
start each time. The exception is `learner`, which remembers: give its last result each new batch of points, once.
A fit raises `InputError` if no point has both light and power. It does not look for faults: give it healthy points.
"""

from pvbus.models.power.catalogue import MODELS, model_from_json
from pvbus.models.power.model import PowerModel
from pvbus.models.power.points import Points
from pvbus.models.power.scores import Errors, Trial, best_of, compare, datasheet_models, errors_of_choosing

__all__ = [
    "MODELS",
    "Errors",
    "Points",
    "PowerModel",
    "Trial",
    "best_of",
    "compare",
    "datasheet_models",
    "errors_of_choosing",
    "model_from_json",
]
