"""Judge models on points that they have not seen, and choose the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pvbus.errors import InputError
from pvbus.models.power.catalogue import MODELS
from pvbus.models.power.datasheet import TYPICAL_MODULE, rated_points
from pvbus.models.power.model import PowerModel
from pvbus.models.power.points import Points
from pvbus.models.series import Values
from pvbus.site import Module

FEWEST_POINTS = 4
MOST_FOR_NESTING = 50
"""With more points, the luck of being chosen no longer flatters a model, and the folds grow too many."""


@dataclass(frozen=True)
class Errors:
    """Of model over measurement, less one. Mariotti's thesis, 2010: (3.1) and (3.2), and the bias and RMS."""

    mape_percent: float
    max_percent: float
    min_percent: float
    bias_percent: float
    rms_percent: float

    @classmethod
    def between(cls, modelled: Values, measured: Values) -> Self:
        error = 100 * (modelled / measured - 1)
        size = np.abs(error)
        return cls(*map(float, (size.mean(), size.max(), size.min(), error.mean(), np.sqrt(np.mean(error**2)))))


@dataclass(frozen=True)
class Trial:
    """A model, and the power [W] that its kind gave for each point when it had not seen that point."""

    model: PowerModel
    predicted: Values
    errors: Errors

    @classmethod
    def of(cls, model: PowerModel, predicted: Values, points: Points) -> Self:
        return cls(model, predicted, Errors.between(predicted, points.power))


def best_of(trials: Sequence[Trial]) -> Trial:
    """The one with the least mean absolute error."""
    return min(trials, key=lambda trial: trial.errors.mape_percent)


def datasheet_models(module: Module | None = None) -> list[PowerModel]:
    return [model.from_datasheet(module or TYPICAL_MODULE) for model in MODELS.values()]


def compare(starts: Sequence[PowerModel], points: Points) -> list[Trial]:
    """Fit each model to points of positive power on relative error, and score it by leaving one out at a time."""
    if len(points) < FEWEST_POINTS:
        raise InputError(f"Comparing models takes {FEWEST_POINTS} points with light and power, not {len(points)}.")
    points = points.for_relative_error()
    return [Trial.of(start.fit(points), start.left_out(points), points) for start in starts]


def errors_of_choosing(starts: Sequence[PowerModel], points: Points) -> Errors | None:
    """The errors of `best_of(compare(...))` as a whole: each point is left out of the choice as well as the fit.

    The winner's own score is too kind, since it won on those very points. None if the points are too many or too few.
    """
    if not FEWEST_POINTS < (count := len(points)) <= MOST_FOR_NESTING:
        return None
    points = points.for_relative_error()
    first, second = np.triu_indices(count)
    pairs = np.arange(len(first))
    folds = np.ones((len(pairs), count))
    folds[pairs, first] = folds[pairs, second] = 0
    predicted = np.empty((len(starts), count, count))  # [model, i, j] is for point j, from a fit without i and j
    for table, start in zip(predicted, starts, strict=True):
        power = start.held_out(points, folds)
        table[first, second], table[second, first] = power[pairs, second], power[pairs, first]
    inner_errors = np.abs(predicted / points.power - 1) * (1 - np.eye(count))
    chosen, left_out = inner_errors.sum(axis=2).argmin(axis=0), np.arange(count)
    return Errors.between(predicted[chosen, left_out, left_out], points.power)


def try_on_measurements(module: Module, points: Points) -> list[Trial]:
    """Score each model as the datasheet gives it, with no fit to the points."""
    return [Trial.of(m, m.power(points.irradiance, points.temp_module), points) for m in datasheet_models(module)]


def try_on_datasheet(module: Module) -> list[Trial]:
    """Score each model at the datasheet's `rated_points`, leaving out each low-light point in turn."""
    points = rated_points(module)
    predicted = np.empty((len(MODELS), len(points)))
    for index, irradiance in enumerate(points.irradiance):
        others = {level: power for level, power in module.low_light.items() if level != irradiance}
        models = datasheet_models(module.model_copy(update={"low_light": others}))
        predicted[:, index] = [model.power(irradiance, 25) for model in models]
    return [Trial.of(model, power, points) for model, power in zip(datasheet_models(module), predicted, strict=True)]
