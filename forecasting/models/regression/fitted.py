"""A fitted hourly model whose estimates include the effects of covariates."""

from functools import cached_property
from typing import Self, TypeVar, cast

from forecasting.history.price_history import PriceHistory
from forecasting.models.hourly import FittedHourly
from forecasting.models.regression.effects import Effects
from forecasting.models.regression.options import ModelWithEffects

Specification = TypeVar("Specification", bound=ModelWithEffects)


class FittedWithEffects(FittedHourly[Specification]):
    def update(self, history: PriceHistory) -> Self:
        later = super().update(history)
        if self.specification._must_refit(self._effects, later.history):
            return cast(Self, self.refit(later.history))
        later._effects.warn_of_gaps()
        later._effects.warn_if_out_of_range()
        return later

    @cached_property
    def _effects(self) -> Effects:
        return Effects.restored(self.estimates, self.history, self._days)

    @property
    def _covariates(self) -> tuple[str, ...]:
        return (*super()._covariates, *self._effects.covariates)
