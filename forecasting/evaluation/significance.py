"""Tests of whether one model's smaller errors could be due to chance."""

from dataclasses import dataclass

import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.charts import HeatMap
from forecasting.common.errors import InputError
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Plottable
from forecasting.evaluation.confidence_set import confidence_p_values
from forecasting.evaluation.losses import DAY_LOSSES, FEWEST_DAYS, losses_by_model, overlap
from forecasting.evaluation.pair_tests import PAIR_COLUMNS, pair_tests

SIGNIFICANT = 0.05
# As in the literature, colour begins at a p-value of 0.1.
_P_SCALE = 0.1, 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Plottable):
    """The tests between models by one loss, as `significance_tests` returns them.

    A small p-value says that `model` is more accurate than `against`. It is NaN with fewer than 10
    shared days, too few for the lead time, or equal losses.

    Attributes
    ----------
    loss : str
        The loss that was tested.
    level : float
        The level of the model confidence set.
    pairs : DataFrame
        A row for each `model` and `against`, with the shared `days`, the mean `difference` of their
        losses, `dm_p_value` and `gw_p_value`.
    by_hour : DataFrame
        The same for each `model`, `against` and `hour` of the clock, from 0 to 23. It is empty for
        a loss of the whole day.
    confidence_set : DataFrame
        A row for each `model` from the most accurate to the least, with the `days` that all models
        share, its `mean_loss` on them, its `p_value`, and whether it is `in_set`. With too few
        days, no model is ruled out.
    """

    loss: str
    level: float
    pairs: pd.DataFrame
    by_hour: pd.DataFrame
    confidence_set: pd.DataFrame
    _models: pd.Index

    @property
    def dm(self) -> pd.DataFrame:
        """The Diebold-Mariano p-values, small where the row's model beats the column's."""
        return self._square(self.pairs["dm_p_value"])

    @property
    def gw(self) -> pd.DataFrame:
        """The Giacomini-White p-values, small where the row's model beats the column's."""
        return self._square(self.pairs["gw_p_value"])

    def _square(self, by_pair: "pd.Series[float] | pd.Series[bool]") -> pd.DataFrame:
        rows, columns = self._models.rename("model"), self._models.rename("against")
        return by_pair.astype(float).unstack().reindex(index=rows, columns=columns)

    def _charts(self) -> list[HeatMap]:
        if self.pairs["dm_p_value"].isna().all():
            raise InputError(
                "there is no p-value to draw; a test needs two models whose losses differ, on "
                f"{FEWEST_DAYS} shared days or more"
            )
        squares = {"dm": ("Diebold-Mariano", self.dm), "gw": ("Giacomini-White", self.gw)}
        charts = [
            HeatMap(
                f"{title} test, by {self.loss}",
                square.T.rename_axis(index="than this one", columns="this model is more accurate"),
                "p-value",
                "A coloured cell says that the model of its column is more accurate than that of "
                "its row. A blank one has no test.",
                _P_SCALE,
                name=name,
            )
            for name, (title, square) in squares.items()
        ]
        return charts + self._hour_charts() if len(self.by_hour) else charts

    def _hour_charts(self) -> list[HeatMap]:
        p_values, best = self.by_hour["dm_p_value"], self.confidence_set.index[0]
        rivals = p_values.loc[best].unstack().reindex(self._models.drop(best))
        won = (p_values < SIGNIFICANT).groupby(level=["model", "against"]).sum()
        return [
            HeatMap(
                f"Diebold-Mariano test in each hour, by {self.loss}",
                rivals.rename(columns="{:02}:00".format).rename_axis(index=f"{best} against"),
                "p-value",
                f"A coloured cell says that {best} is the more accurate in that hour.",
                _P_SCALE,
                name="dm_by_hour",
            ),
            HeatMap(
                f"Hours won, by {self.loss}",
                self._square(won).T.rename_axis(
                    index="against this one", columns="this model wins"
                ),
                "hours",
                f"An hour is won with a Diebold-Mariano p-value below {SIGNIFICANT}.",
                (0, 24),
                decimals=0,
                name="hours_won",
            ),
        ]

    def _shown(self) -> dict[str, pd.DataFrame]:
        return {
            "Diebold-Mariano p-values, small where the row beats the column": self.dm,
            f"Model confidence set at {100 * self.level:g}%": self.confidence_set,
        }

    def __repr__(self) -> str:
        tables = (f"{k}\n{t.round(4).to_string(na_rep='')}" for k, t in self._shown().items())
        return "\n\n".join([f"Tests between models, by {self.loss}", *tables])

    def _repr_html_(self) -> str:
        return notebook_html(f"Tests between models, by {self.loss}", self._shown())


@checks_types
def significance_tests(
    forecasts: pd.DataFrame, loss: str = "mae", *, days_ahead: int = 1, level: float = 0.9
) -> Significance:
    """Test every pair of models, over the day and by the hour, and find the model confidence set.

    Each day's mean loss is one observation. A pair is compared on the periods that both forecast,
    and the confidence set on those that all do.

    Parameters
    ----------
    forecasts : pandas.DataFrame
        A table as from `rolling_forecasts`. It needs `model`, `time`, `price` and `median`, and the
        columns that the loss takes.
    loss : str, default "mae"
        "mae" or "mse" of the median, "pinball", "crps", "energy" or "variogram". It may also name a
        column of your own that holds each period's loss.
    days_ahead : int, default 1
        The lead time of the forecasts in days, so that the tests allow for their overlap.
    level : float, default 0.9
        The chance that the confidence set holds the best models, between 0 and 1.

    Returns
    -------
    Significance
        The Diebold-Mariano and Giacomini-White p-values, and the confidence set.

    Raises
    ------
    InputError
        If the loss is unknown, a needed column is missing, or a model has two rows for a period.
    """
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.9, not {level}")
    losses = losses_by_model(forecasts, loss)
    pairs = pair_tests(losses, days_ahead).set_index(["model", "against"])
    by_hour = _by_hour(losses[:0] if loss in DAY_LOSSES else losses, days_ahead)
    confidence_set = _confidence_set(losses, days_ahead, level)
    return Significance(loss, level, pairs, by_hour, confidence_set, losses.columns)


def _by_hour(losses: pd.DataFrame, days_ahead: int) -> pd.DataFrame:
    clock = losses.index.get_level_values("hour")
    hours = [pair_tests(losses[clock == h], days_ahead).assign(hour=h) for h in clock.unique()]
    table = pd.concat(hours) if hours else pd.DataFrame(columns=[*PAIR_COLUMNS, "hour"])
    # pandas warns of slow look-ups in an index that is not sorted.
    return table.set_index(["model", "against", "hour"]).sort_index()


def _confidence_set(losses: pd.DataFrame, days_ahead: int, level: float) -> pd.DataFrame:
    daily = losses.dropna().groupby(level="day").mean()
    p_values = confidence_p_values(daily.to_numpy(), overlap(daily.index, days_ahead))
    table = pd.DataFrame({"days": len(daily), "mean_loss": daily.mean(), "p_value": p_values})
    table["in_set"] = ~(table["p_value"] < round(1 - level, 12))
    return table.sort_values("mean_loss", kind="stable")


@checks_types
def comparisons(forecasts: pd.DataFrame, days_ahead: int = 1) -> pd.DataFrame:
    """Run the Diebold-Mariano and Giacomini-White tests on each ordered pair of models.

    A pair is compared on the periods that both forecast. A day's periods are forecast together, so
    each day's mean loss is one observation.

    Parameters
    ----------
    forecasts : pandas.DataFrame
        A table as from `rolling_forecasts`. It needs `model`, `time`, `price` and `median`. If it
        has `crps`, that loss is tested as well as the absolute error.
    days_ahead : int, default 1
        The lead time of the forecasts in days, so that the tests allow for their overlap.

    Returns
    -------
    pandas.DataFrame
        The columns `model, against, loss, days, difference, dm_p_value, gw_p_value`. `difference`
        is the mean loss of `model` less that of `against`, in the prices' unit. A small p-value
        says that `model` is the more accurate. The p-values are NaN with fewer than 10 shared days,
        too few for the lead time, or equal losses.

    Raises
    ------
    InputError
        If a needed column is missing.
    """
    tables = [
        with_loss(pair_tests(losses_by_model(forecasts, loss), days_ahead), loss)
        for loss in (["mae", "crps"] if "crps" in forecasts else ["mae"])
    ]
    return pd.concat(tables, ignore_index=True)


def with_loss(table: pd.DataFrame, loss: str) -> pd.DataFrame:
    """Add a column that names the loss, after those that name the models."""
    return table.assign(loss=loss)[table.columns.insert(1 + ("against" in table), "loss")]
