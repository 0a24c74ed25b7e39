"""The board's tables: a ledger's expected figures and their ranges, and the bridge between two."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cases.long_runs.whatif.ledger import COSTS, FIGURES, REVENUE, Ledger, margin_of
from forecasting.common.arrays import Floats, Times

_WHOLE = "all"
_NAMES = ("margin_eur", *FIGURES)
# These have a range, whose columns are named by putting q05 and q95 in the braces.
_RANGES = {
    "margin_eur": "margin_{}_eur",
    "revenue_eur": "revenue_{}_eur",
    "fuel_eur": "fuel_{}_eur",
    "output_mwh": "output_{}_mwh",
    "co2_t": "co2_{}_t",
    "starts": "starts_{}",
    "hours_on": "hours_on_{}",
}
_QUANTILES = {"q05": 0.05, "q95": 0.95}
_COLUMNS = [*_NAMES, *(name.format(q) for name in _RANGES.values() for q in _QUANTILES)]
_LABELS = {
    "months": ["month", "unit"],
    "quarters": ["quarter", "unit"],
    "unit_totals": ["unit"],
    "totals": ["period"],
}
_BRIDGE = ["base_margin_eur", "volume_eur", "price_eur", "contracts_eur", *COSTS, "margin_eur"]


class Board:
    """Collects the tables variant by variant, so that no ledger needs to be kept."""

    def __init__(self) -> None:
        self._labels: dict[str, list[tuple[str, ...]]] = {name: [] for name in _LABELS}
        self._rows = {name: [np.empty((0, len(_COLUMNS)))] for name in _LABELS}
        # These are each variant's expected figures of its assets, and its contracts' revenue.
        self._expected: dict[str, tuple[pd.Series, float]] = {}

    def add(self, variant: str, ledger: Ledger, months: Times, probabilities: Floats) -> None:
        names = [*ledger.assets, *ledger.contracts]
        figures = np.stack([*ledger.assets.values(), *ledger.contracts.values()], axis=2)
        figures = np.concatenate([margin_of(figures)[None], figures])  # [_, month, account, path]
        index = pd.PeriodIndex(months.astype(str), freq="M")
        spans = {
            "months": index.strftime("%Y-%m"),
            "quarters": index.strftime("%Y-Q%q"),
            "years": index.strftime("%Y"),
            "unit_totals": pd.Index([_WHOLE] * len(months)),
        }
        for table, span_of_month in spans.items():
            for span in span_of_month.unique():
                own = figures[:, span_of_month == span].sum(axis=1)
                if table in _LABELS:
                    before = (variant,) if span == _WHOLE else (variant, span)
                    self._add(table, [(*before, name) for name in names], own, probabilities)
                self._add("totals", [(variant, span)], own.sum(1, keepdims=True), probabilities)
        expected = figures[1:].sum(axis=1) @ probabilities
        assets, contracts = np.split(expected, [len(ledger.assets)], axis=1)
        self._expected[variant] = pd.Series(assets.sum(axis=1), FIGURES), contracts[REVENUE].sum()

    def tables(self, order: Sequence[str]) -> dict[str, pd.DataFrame]:
        """Return the tables by name, with the variants in this order. The first is the base."""
        place, tables = {variant: number for number, variant in enumerate(order)}, {}
        for name, keys in _LABELS.items():
            labels = pd.DataFrame(self._labels[name], columns=["variant", *keys])
            figures = pd.DataFrame(np.vstack(self._rows[name]).round(2) + 0.0, columns=_COLUMNS)
            tables[name] = labels.join(figures).sort_values(
                "variant", key=lambda names: names.map(place), kind="stable", ignore_index=True
            )
        base, *variants = order
        valued = [each for each in variants if {base, each} <= self._expected.keys()]
        steps = np.reshape([self._steps(base, each) for each in valued], (-1, len(_BRIDGE)))
        tables["bridge"] = pd.DataFrame(steps.round(2) + 0.0, columns=_BRIDGE)
        tables["bridge"].insert(0, "variant", valued)
        return tables

    def _add(
        self, table: str, labels: list[tuple[str, ...]], figures: Floats, probabilities: Floats
    ) -> None:
        """Add a row for each label, from the figures [figure, label, path]."""
        ranged = figures[[_NAMES.index(name) for name in _RANGES]]
        ranges = _quantiles(ranged, probabilities).transpose(1, 0, 2).reshape(len(labels), -1)
        self._labels[table] += labels
        self._rows[table].append(np.c_[(figures @ probabilities).T, ranges])

    def _steps(self, base: str, variant: str) -> list[float]:
        """Return the base's margin, what each cause adds to it, and the variant's margin.

        The change in volume is valued at the base's mean revenue for a MWh.
        """
        (old, old_contracts), (new, new_contracts) = self._expected[base], self._expected[variant]
        change, sold = new - old, old["output_mwh"]
        volume = change["output_mwh"] * old["revenue_eur"] / sold if sold else new["revenue_eur"]
        steps = [
            float(margin_of(old.to_numpy())) + old_contracts,
            volume,
            change["revenue_eur"] - volume,
            new_contracts - old_contracts,
            *-change[list(COSTS)],
        ]
        return [*steps, sum(steps)]


def _quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Replace the last axis, the paths, by the `_QUANTILES`.

    NumPy's weighted quantile loops over the other axes in Python, which is too slow here.
    """
    order = values.argsort(axis=-1)
    reached = probabilities[order].cumsum(axis=-1)
    places = np.stack([(reached < q - 1e-9).sum(axis=-1) for q in _QUANTILES.values()], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, places, axis=-1), axis=-1)
