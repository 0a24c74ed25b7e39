"""The models `chronos` and `auto+chronos`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.settings import Name, Whole
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.auto import Ensemble, FittedAuto
from forecasting.models.ensemble.day_ahead import FEWEST_DAYS, DayAheadModel, FittedDayAhead
from forecasting.models.ensemble.pretrained import PretrainedForecast, require_chronos
from forecasting.models.ensemble.walk_forward import WalkForward


class _Pretrained(DayAheadModel):
    """The options of Chronos-2."""

    checkpoint: Name = "amazon/chronos-2"
    """The name of the pretrained weights on Hugging Face, or a folder that holds them."""
    context_h: Annotated[Whole, Field(ge=168, le=8192)] = 2048
    """How many past hours Chronos-2 is given, from 168 to 8,192."""


class Chronos(_Pretrained):
    """Amazon's pretrained Chronos-2, used without fine-tuning or calibration.

    It needs the optional extra `chronos` and 56 days of prices. The first forecast downloads the
    weights, unless `checkpoint` is a folder. The options are keyword arguments, and an invalid one
    raises `ValueError`.
    """

    model: Literal["chronos"] = "chronos"
    """The name that selects this model in a case file or a command."""
    window_days: Annotated[Whole, Field(ge=FEWEST_DAYS)] = 455
    """The most days of history to use, at least 56."""

    def fit(self, history: PriceHistory) -> "FittedChronos":
        require_chronos()
        return FittedChronos(self, history, self._inputs(history))

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedChronos":
        require_chronos()
        return FittedChronos(self, history, self._inputs(history, estimates.get("edition", 1)))


@dataclass(frozen=True, eq=False, repr=False)
class FittedChronos(FittedDayAhead[Chronos]):
    def summary(self) -> str:
        return self._heading(f"{self.specification.checkpoint}, pretrained; nothing is estimated")

    def update(self, history: PriceHistory) -> "FittedChronos":
        return self.specification._restored(self._accept_later(history), self._saved_estimates())

    def _saved_estimates(self) -> dict[str, Any]:
        return {"edition": self._inputs.edition}

    @cached_property
    def _pretrained(self) -> PretrainedForecast:
        model = self.specification
        return PretrainedForecast.of(self._inputs, model.checkpoint, model.context_h)

    def _quantiles_at(self, levels: Floats) -> Floats:
        return self._pretrained.quantiles_at(levels)


class AutoChronos(Ensemble, _Pretrained):
    """The mean of the quantiles of `Auto` and of Chronos-2.

    It needs the optional extra `chronos` and 56 days of prices. The options are keyword arguments,
    and an invalid one raises `ValueError`.
    """

    model: Literal["auto+chronos"] = "auto+chronos"
    """The name that selects this model in a case file or a command."""

    def fit(self, history: PriceHistory) -> FittedAuto:
        require_chronos()  # Fail now rather than after the training.
        return super().fit(history)

    def _fitted(
        self, history: PriceHistory, walk_forward: WalkForward, trained: WalkForward | None
    ) -> FittedAuto:
        return FittedAutoChronos(self, history, walk_forward.table.inputs, walk_forward, trained)


@dataclass(frozen=True, eq=False, repr=False)
class FittedAutoChronos(FittedAuto):
    specification: AutoChronos

    def summary(self) -> str:
        checkpoint = self.specification.checkpoint
        return f"{super().summary()}\nIts quantiles are averaged with those of {checkpoint}."

    @cached_property
    def _pretrained(self) -> PretrainedForecast:
        model = self.specification
        return PretrainedForecast.of(self._inputs, model.checkpoint, model.context_h)

    def _quantiles_at(self, levels: Floats) -> Floats:
        return (super()._quantiles_at(levels) + self._pretrained.quantiles_at(levels)) / 2
