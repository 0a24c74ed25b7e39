"""Chronos-2 (Ansari et al. 2025), a pretrained forecaster of any series."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.models.ensemble.calibration import piecewise_linear
from forecasting.models.ensemble.inputs import Inputs


@dataclass(frozen=True, eq=False)
class PretrainedForecast:
    """The quantiles that Chronos-2 forecasts for the delivery day, and their probability levels."""

    levels: Floats
    quantiles: Floats  # [hour, level]

    @classmethod
    def of(cls, inputs: Inputs, checkpoint: str, context_h: int) -> "PretrainedForecast":
        def context(panel: Floats) -> Floats:
            return panel[:-1].ravel()[-context_h:].copy()

        task: dict[str, Any] = {"target": context(inputs.prices)}
        if named := dict(zip(inputs.names, inputs.covariates.swapaxes(0, 1), strict=True)):
            unknown = np.where(inputs.is_complete, 0, np.nan)[:, None]
            task["past_covariates"] = {k: context(panel + unknown) for k, panel in named.items()}
            task["future_covariates"] = {k: panel[-1].copy() for k, panel in named.items()}
        pipeline = _pipeline(checkpoint)
        (answer,) = pipeline.predict([task], prediction_length=24)
        return cls(np.array(pipeline.quantiles), np.sort(np.array(answer[0].tolist()).T))

    def quantiles_at(self, levels: Floats) -> Floats:
        return piecewise_linear(
            scipy.special.ndtri(levels), scipy.special.ndtri(self.levels), self.quantiles
        )


def require_chronos() -> Any:
    """Return the class of the Chronos-2 pipeline, or say which extra to install."""
    try:
        from chronos import Chronos2Pipeline
    except ImportError as error:
        raise InputError(
            f'chronos needs an optional extra: pip install "gencobid[chronos]" ({error})'
        ) from error
    return Chronos2Pipeline


@cache
def _pipeline(checkpoint: str) -> Any:
    kind = require_chronos()
    try:
        with _without_progress_bars():
            return kind.from_pretrained(checkpoint, device_map="cpu")
    except (OSError, ValueError, AssertionError) as error:
        raise InputError(
            f"checkpoint = {checkpoint!r}: is not a folder with Chronos-2, and could not be "
            f"fetched from Hugging Face: {str(error).partition(chr(10))[0]}"
        ) from error


@contextmanager
def _without_progress_bars() -> Iterator[None]:
    """Hide the progress bars of transformers for a while. Its switch affects the whole process."""
    switch = sys.modules.get("transformers.utils.logging")
    if switch is None or not switch.is_progress_bar_enabled():
        yield
        return
    switch.disable_progress_bar()
    try:
        yield
    finally:
        switch.enable_progress_bar()
