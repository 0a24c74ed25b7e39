"""A model's forecasts, moved towards the real prices or away from them."""

from dataclasses import dataclass

import numpy as np

from cases.case_file.case import Case, Scenarios
from cases.long_runs.backtest.forecasts import Forecasts, scenarios_of
from cases.long_runs.scenario_entries import scenarios_from_entry
from forecasting import PriceForecast
from forecasting.common.arrays import Floats
from scenarios import ScenarioSet


def moved(prices: Floats, real: Floats, step: float, limits: tuple[float, float]) -> Floats:
    """Move prices [..., period] by the share `step` of their way to the real ones.

    Each path's error is multiplied by 1 - `step`. So the spread shrinks or grows with the error,
    and the real price keeps its rank among the paths. A period without a real price stays as it is.
    """
    # This form is exact at both 0 and 1.
    blend = (1 - step) * prices + step * real
    return np.where(np.isnan(real), prices, blend.clip(*limits))


def keeping_paths(case: Case) -> Case:
    """Return the case whose scenarios are all the paths from which this one's are made."""
    paths, seed = case.scenarios.paths, case.scenarios.seed
    settings = Scenarios(method="paths", count=paths, paths=paths, seed=seed)
    return case.model_copy(update={"scenarios": settings})


@dataclass(frozen=True, eq=False)
class MovedForecasts:
    """The stored `forecasts` of a case that is `keeping_paths`, as they are after any step."""

    forecasts: Forecasts

    def scenarios(self, settings: Scenarios, step: float, number: int) -> ScenarioSet:
        """Make a day's scenarios, look-ahead included, as a backtest would from the moved paths."""
        paths = scenarios_from_entry(self.forecasts.entry(number))
        limits = self.forecasts.limits(number)
        prices = moved(paths.prices, self.forecasts.past.on(paths.periods), step, limits)
        if step == 1 and (prices == prices[0]).all():
            prices = prices[:1]
        return scenarios_of(PriceForecast(paths.periods, prices), settings, limits)

    def errors(self, steps: list[float], messages: list[str]) -> Floats:
        """Return the mean absolute errors [step, day] of the moved medians on the delivery days.

        The forecasts' warnings are added to `messages`.
        """
        past, errors = self.forecasts.past, []
        for number, day in enumerate(past.days):
            entry, limits = self.forecasts.entry(number), self.forecasts.limits(number)
            real = past.on(scenarios_from_entry(entry).on_day(day).periods)
            medians = [moved(entry["median"][: len(real)], real, step, limits) for step in steps]
            errors.append(np.abs(medians - real).mean(axis=1))
            messages += entry["warnings"]
        return np.transpose(errors)
