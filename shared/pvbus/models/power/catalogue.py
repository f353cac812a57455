"""Every power model, by name."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pvbus.errors import InputError, suggest
from pvbus.models.power.diodes import Green, SingleDiode
from pvbus.models.power.empirical import Adr, Huld, Isaac, Zenit
from pvbus.models.power.learner import Learner
from pvbus.models.power.model import PowerModel
from pvbus.models.power.proportional import ConstantFillFactor, PVWatts, Threshold

_SIMPLEST_FIRST = (PVWatts, ConstantFillFactor, Threshold, Green, Isaac, Zenit, SingleDiode, Adr, Huld, Learner)
MODELS: dict[str, type[PowerModel]] = {model.name: model for model in _SIMPLEST_FIRST}


def model_from_json(saved: Mapping[str, Any]) -> PowerModel:
    """The model whose `to_json` this is. Raises `InputError`."""
    if (name := str(saved.get("model"))) not in MODELS:
        raise InputError(f"There is no power model called {name}. {suggest(name, MODELS)}")
    try:
        return TypeAdapter(MODELS[name]).validate_python(saved)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"The coefficient {fault['loc'][0]} of the model {name} is wrong: {fault['msg']}.") from None
