"""Turn the Python objects that stand in a case or an override into a case file's keys."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bidding.inputs.names import NAMED_LISTS
from bidding.inputs.reading.daily_prices import read_daily_prices
from bidding.inputs.reading.tables import entries_in
from cases.case_file.linked_files import FUEL_PRICES
from forecasting.common.errors import naming
from forecasting.common.held import HeldTable, is_pandas
from forecasting.common.settings import Settings
from forecasting.history.from_pandas import held_history
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import as_day
from forecasting.models.base import Model
from forecasting.models.user.user_class import as_model
from forecasting.tables.frames import in_time_order, times_in
from scenarios.scenario_set import ScenarioSet

_FILE_KEYS = {"prices": "files", "scenarios": "file", "forward": "file"}


def as_keys(key: str, value: Any) -> Any:
    """Return the value of a dotted key with its settings, lists and pandas tables made plain.

    Tables of plants, contracts and fuel prices are read at once. Any other is held in place of its
    file. A section that is mainly a file may be given as that file or table alone.
    """
    if key == "forecast" and not isinstance(value, Mapping):
        return _model(value)
    is_source = isinstance(value, str | PathLike | list | tuple | PriceHistory | ScenarioSet)
    if key in _FILE_KEYS and (is_source or is_pandas(value)):
        value = {_FILE_KEYS[key]: value}
    return _plain(key, value)


def keys_of(settings: Settings, without: set[str] | None = None) -> dict[str, Any]:
    """Return the keys that were set. Paths become absolute, so that they mean the same anywhere."""

    def anchored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: anchored(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return list(map(anchored, value))
        return value.absolute() if isinstance(value, Path) else value

    return dict(anchored(settings.model_dump(exclude_unset=True, exclude=without)))


def _model(value: Any) -> Any:
    if isinstance(value, str):
        return {"model": value}
    if not (is_pandas(value) or hasattr(value, "fit") or hasattr(value, "forecast")):
        return value
    model = as_model(value)
    # The name then counts as chosen, so that no default for the horizon replaces the model.
    return model.model_copy(update={"model": model.model})


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Settings) and not isinstance(value, Model):
        return keys_of(value)
    if isinstance(value, Mapping):
        return {name: _plain(f"{key}.{name}", each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        entries: list[Any] = []
        for each in value:
            is_many = key in NAMED_LISTS and is_pandas(each)
            entries += _plain(key, each) if is_many else [_plain(key, each)]
        return entries
    if isinstance(value, PriceHistory):
        return held_history(value)
    if isinstance(value, ScenarioSet):
        return HeldTable(value.to_wide(), "scenarios", value.periods.calendar)
    return _table(key, value) if is_pandas(value) else value


def _table(key: str, table: Any) -> Any:
    if key in NAMED_LISTS and table.ndim == 2:
        return list(map(keys_of, entries_in(key, table)))
    if key.startswith("fuels.") and (per := FUEL_PRICES.get(key.rpartition(".")[2])):
        with naming(key):
            if table.ndim == 2:
                return read_daily_prices(table, per)
            return {as_day(day): price for day, price in table.items()}
    if table.ndim == 2 or key.endswith(("file", "files")):
        return HeldTable(table, key.removesuffix(".files").removesuffix(".file"))
    is_output = key.endswith(("forecast", "metered")) and times_in(table) is not None
    return HeldTable(table, key) if is_output else list(in_time_order(table))
