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
from forecasting.models.ensemble.walk import Walk


class _Pretrained(DayAheadModel):
    checkpoint: Name = "amazon/chronos-2"
    context_h: Annotated[Whole, Field(ge=168, le=8192)] = 2048


class Chronos(_Pretrained):
    """Chronos-2 as it comes. `checkpoint` is its name on Hugging Face, or a folder."""

    model: Literal["chronos"] = "chronos"
    window_days: Annotated[Whole, Field(ge=FEWEST_DAYS)] = 455

    def fit(self, history: PriceHistory) -> "FittedChronos":
        require_chronos()
        return FittedChronos(self, history, self._inputs(history))

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedChronos":
        return self.fit(history)


@dataclass(frozen=True, eq=False, repr=False)
class FittedChronos(FittedDayAhead[Chronos]):
    def summary(self) -> str:
        return self._heading(f"{self.specification.checkpoint}, pretrained; nothing is estimated")

    def update(self, history: PriceHistory) -> "FittedChronos":
        self._require_later(history)
        return self.specification.fit(history)

    def _saved_estimates(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _pretrained(self) -> PretrainedForecast:
        model = self.specification
        return PretrainedForecast.of(self._inputs, model.checkpoint, model.context_h)

    def _prices_at(self, levels: Floats) -> Floats:
        return self._pretrained.prices_at(levels)


class AutoChronos(Ensemble, _Pretrained):
    """The mean of the quantiles of `auto` and of Chronos-2."""

    model: Literal["auto+chronos"] = "auto+chronos"

    def fit(self, history: PriceHistory) -> FittedAuto:
        require_chronos()  # before the seconds of training
        return super().fit(history)

    def _fitted(self, history: PriceHistory, walk: Walk, trained: Walk | None) -> FittedAuto:
        return FittedAutoChronos(self, history, walk.table.inputs, walk, trained)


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

    def _prices_at(self, levels: Floats) -> Floats:
        return (super()._prices_at(levels) + self._pretrained.prices_at(levels)) / 2
