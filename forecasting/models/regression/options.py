"""The option `covariates`, which the factor and ARMA-GARCH models share."""

from pathlib import Path

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.settings import Name
from forecasting.history.price_history import PriceHistory
from forecasting.models.covariates import offered_covariates, usable_covariates, warn_of_unsaved
from forecasting.models.hourly import HourlyModel
from forecasting.models.regression.effects import Effects

HOLIDAY = "holiday"


class ModelWithEffects(HourlyModel):
    """A model of what the covariates and the calendar leave of the transformed prices."""

    covariates: tuple[Name, ...] | None = None
    """The covariates to use, among which "holiday" is the calendar's. None means the holidays and
    all that are known for the delivery day. An empty list gives the model without them.
    """

    def _fitted_effects(self, history: PriceHistory, days: Times, panel: Floats) -> Effects:
        if self.covariates is None:
            wanted, with_holidays = None, history.calendar.holidays is not None
        else:
            wanted = [name for name in self.covariates if not is_calendar(history, name)]
            with_holidays = len(wanted) < len(self.covariates)
            if with_holidays:
                require_holidays(history)
        names = usable_covariates(history, days, wanted)
        effects = Effects.fit(history, days, panel, names, with_holidays)
        effects.warn_of_gaps()
        return effects

    def _warn_of_unsaved(self, path: Path, history: PriceHistory, kept: tuple[str, ...]) -> None:
        wanted = offered_covariates(history) if self.covariates is None else self.covariates
        warn_of_unsaved(path, [name for name in wanted if name in history.covariates], kept)

    def _must_refit(self, effects: Effects, history: PriceHistory) -> bool:
        """Tell, with a warning, whether a later history lacks a column that the effects need."""
        lost = [name for name in effects.covariates if name not in history.covariates]
        if lost and self.covariates is None:
            warn(
                f"{history.name}: {self.model} is fitted again for {history.next_day}, because "
                f"it has lost {some_of(lost)}"
            )
        return bool(lost)


def is_calendar(history: PriceHistory, name: str) -> bool:
    return name == HOLIDAY and name not in history.covariates


def require_holidays(history: PriceHistory) -> None:
    if history.calendar.holidays is None:
        raise InputError(f"covariates: {HOLIDAY} needs a zone, or a country for holidays")
