"""Read the files that a case names in place of its units, contracts and fuel prices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bidding.inputs.reading.daily_prices import read_daily_prices
from bidding.inputs.reading.tables import TABLE_READERS
from forecasting.common.errors import InputError
from forecasting.common.settings import entry_key, problems_in
from forecasting.tables.options import Spelling

FUEL_PRICES = {"price_eur_mwh": "MWh", "co2_price_eur_t": "t"}  # These are the units after "EUR/".


@dataclass
class LinkedFiles:
    """Replaces file names by the files' content in a case that is not yet validated.

    It collects the `paths` that it read and the `problems` that it met, so that all of a case's
    errors can be reported together.
    """

    folder: Path
    paths: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    spelling: dict[str, Any] = field(default_factory=dict)

    def expand_tables(
        self, document: dict[str, Any], overrides: Mapping[str, Any] | None = None
    ) -> None:
        """Replace each file of plants, contracts or limits by its rows.

        The `overrides` are not applied here, but may set the tables' decimal mark or date order.
        """
        prices = document["prices"] if isinstance(document.get("prices"), dict) else {}
        for key in Spelling.model_fields:
            self.spelling[key] = (overrides or {}).get(f"prices.{key}", prices.get(key))
        if problems := problems_in(Spelling, self.spelling, prefix="prices."):
            self.problems += problems
            return
        for key, read in TABLE_READERS.items():
            given = document.get(key)
            if not isinstance(given, str | Path | list | tuple) and not _names_a_file(given):
                continue
            document[key] = []
            for entry in given if isinstance(given, list | tuple) else [given]:
                if not _names_a_file(entry):
                    document[key].append(entry)
                elif rows := self._read(key, entry, read):
                    document[key] += [row.model_dump(exclude_unset=True) for row in rows]

    def expand_fuel_prices(self, fuels: list[Any]) -> None:
        """Replace each file of fuel or CO2 prices by its daily series."""
        for index, fuel in enumerate(fuels):
            for key, per in FUEL_PRICES.items():
                if isinstance(fuel, dict) and _names_a_file(file := fuel.get(key)):
                    place = f"fuels{entry_key(fuels, index)}.{key}"
                    # Zero stands in for an unreadable file, which then gives only one error.
                    fuel[key] = self._read(place, file, partial(read_daily_prices, per=per)) or 0

    def _read(self, key: str, link: Any, read: Callable[..., Any]) -> Any:
        options = dict(link) if isinstance(link, dict) else {"file": link}
        self.paths.append(self.folder / options.pop("file"))
        try:
            return read(self.paths[-1], **self.spelling | options)
        except InputError as error:
            self.problems.append(f"{key}: {error}".replace("\n", "\n  "))
            return None


def _names_a_file(value: object) -> bool:
    """Tell whether a value is a file's name, alone or as the `file` of a table of options."""
    return isinstance(value.get("file") if isinstance(value, dict) else value, str | Path)
