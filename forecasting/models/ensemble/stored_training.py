"""Keep an ensemble's training between runs, so that a later day's fit only adds the new days.

The bytes are a NumPy archive without pickles. Its first array is JSON, which lays out the
ensemble's objects and refers to the other arrays by number. That layout follows the code, so the
caller must offer only bytes that this same code wrote, for the same options of the model.
"""

import io
import json
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any
from zipfile import BadZipFile

import numpy as np

from forecasting.common.arrays import Times
from forecasting.common.errors import warn
from forecasting.common.hashing import sha256
from forecasting.common.work import with_warnings
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import FittedModel
from forecasting.models.ensemble.auto import Ensemble, FittedAuto
from forecasting.models.ensemble.walk_forward import WalkForward

TRAINING_FORMAT = 1
_PACKAGE = f"{__package__}."
_DAMAGE = BadZipFile, EOFError, ImportError, AttributeError, LookupError, TypeError, ValueError


def stored_training(fitted: FittedModel) -> bytes | None:
    """Return what `continued` needs, or None if the model is not a freshly trained ensemble."""
    if not isinstance(fitted, FittedAuto) or (trained := fitted._last_trained) is None:
        return None
    arrays: list[np.ndarray] = []
    layout = {
        "format": TRAINING_FORMAT,
        "prices_sha256": _prices_digest(fitted.history, trained.table.inputs.days[:-1]),
        "walk_forward": _laid_out(trained, arrays),
    }
    stream = io.BytesIO()
    np.savez(stream, np.array(json.dumps(layout).encode()), *arrays)
    return stream.getvalue()


def continued(model: Ensemble, history: PriceHistory, stored: bytes) -> FittedAuto | str:
    """Return what `model.fit(history)` would, or else the reason why `stored` does not help."""
    try:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            text, *arrays = (archive[name] for name in archive.files)
        if (layout := json.loads(text.item()))["format"] != TRAINING_FORMAT:
            return "it is stored in another format"
        earlier: WalkForward = _rebuilt(layout["walk_forward"], arrays)
        days, digest = earlier.table.inputs.days, layout["prices_sha256"]
    except _DAMAGE:
        return "it is damaged"
    if days[-1] > np.datetime64(history.next_day):
        return "it was trained for a later day"
    # If the model must be fitted anew, that gives the same warnings.
    inputs, messages = with_warnings(model._inputs, history)
    if inputs.days[0] != days[0] or model._first_forecast_row(history, inputs) != earlier.start:
        return "the training window has moved"
    # The inputs hold outlier days clipped, but the optional members see them as they are.
    if not inputs.extends(earlier.table.inputs) or _prices_digest(history, days[:-1]) != digest:
        return "the earlier prices, covariates or holidays changed"
    for message in messages:
        warn(message)
    return model._train(history, inputs, earlier)


def _prices_digest(history: PriceHistory, days: Times) -> str:
    return sha256(history.prices_on(days, quietly=True)[1].tobytes())


def _laid_out(value: Any, arrays: list[np.ndarray]) -> Any:
    """Return a value as JSON, with its arrays appended to `arrays`. Cached figures are left out."""
    kind = type(value)
    if kind in (bool, int, float, str, type(None)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return ["scalar" if isinstance(value, np.generic) else "array", len(arrays) - 1]
    if kind in (list, tuple, dict):
        entries = value.items() if kind is dict else value
        return [kind.__name__, [_laid_out(entry, arrays) for entry in entries]]
    if not kind.__module__.startswith(_PACKAGE):
        raise TypeError(f"an ensemble's training cannot store a {kind.__name__}")
    if is_dataclass(value):
        state: Any = {each.name: getattr(value, each.name) for each in fields(value)}
    else:
        state = tuple(value) if isinstance(value, tuple) else vars(value)
    return [f"{kind.__module__.removeprefix(_PACKAGE)}.{kind.__name__}", _laid_out(state, arrays)]


def _rebuilt(layout: Any, arrays: list[np.ndarray]) -> Any:
    """Undo `_laid_out`. Only the ensemble's own classes are made, and none of their code runs."""
    if not isinstance(layout, list):
        return layout
    name, content = layout
    if name in ("array", "scalar"):
        return arrays[content] if name == "array" else arrays[content][()]
    if container := {"list": list, "tuple": tuple, "dict": dict}.get(name):
        return container(_rebuilt(entry, arrays) for entry in content)
    module, _, class_name = name.rpartition(".")
    kind = getattr(import_module(_PACKAGE + module), class_name)
    if not kind.__module__.startswith(_PACKAGE):
        raise TypeError(f"{name} is not one of the ensemble's classes")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, _rebuilt(content, arrays))
    instance = object.__new__(kind)
    vars(instance).update(_rebuilt(content, arrays))
    return instance
