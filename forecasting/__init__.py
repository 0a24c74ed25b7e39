"""From price files to price distributions."""

from forecasting.common.errors import GencobidError, GencobidWarning, InputError
from forecasting.common.work import working
from forecasting.evaluation import comparisons, rolling_forecasts, scores
from forecasting.forecast import PriceForecast
from forecasting.history.checking import check_prices
from forecasting.history.price_history import PriceHistory
from forecasting.history.reading import read_prices
from forecasting.market.periods import Periods
from forecasting.models.baselines.hrs import HrsA, HrsB
from forecasting.models.baselines.lear import Lear
from forecasting.models.baselines.mixed import Mixed
from forecasting.models.baselines.weekly import Naive, SeasonalMean
from forecasting.models.dynamic.models import Dfa, GarchSeadfa, Seadfa
from forecasting.models.ensemble.auto import Auto
from forecasting.models.ensemble.chronos import AutoChronos, Chronos
from forecasting.models.factor.tsfa import Tsfa
from forecasting.models.garch.models import ArmaGarch, Sarma, SarmaGarch
from forecasting.models.long_run.model import LongRun
from forecasting.models.user.forecast_file import ForecastFile
from forecasting.registry import load_model

__all__ = [
    "ArmaGarch",
    "Auto",
    "AutoChronos",
    "Chronos",
    "Dfa",
    "ForecastFile",
    "GarchSeadfa",
    "GencobidError",
    "GencobidWarning",
    "HrsA",
    "HrsB",
    "InputError",
    "Lear",
    "LongRun",
    "Mixed",
    "Naive",
    "Periods",
    "PriceForecast",
    "PriceHistory",
    "Sarma",
    "SarmaGarch",
    "Seadfa",
    "SeasonalMean",
    "Tsfa",
    "check_prices",
    "comparisons",
    "load_model",
    "read_prices",
    "rolling_forecasts",
    "scores",
    "working",
]
