"""Run a what-if: value the variants of a case file on common scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidding import InfeasibleError, SolverError
from cases.case_file.case import Case
from cases.case_file.defaults import with_defaults
from cases.long_runs.chains import run_chains, warn_once_per_kind
from cases.long_runs.result import LongRunResult, inputs_of
from cases.long_runs.store import store_in
from cases.long_runs.whatif.common_scenarios import CommonScenarios
from cases.long_runs.whatif.futures import futures_sensitivity
from cases.long_runs.whatif.price_level import PriceLevel
from cases.long_runs.whatif.report import whatif_report
from cases.long_runs.whatif.valuation import Valuation
from cases.long_runs.whatif.variants import (
    Changes,
    Variant,
    combined,
    is_factor,
    spelled,
    with_factors_applied,
)
from forecasting import GencobidError, InputError, Seadfa
from forecasting.common.arguments import checks_types
from forecasting.common.errors import naming, warn
from forecasting.common.settings import is_number
from forecasting.common.work import with_warnings
from forecasting.models.ensemble.day_ahead import DayAheadModel

DEFAULT_LEVELS = 3
_LONGEST_DAYS, _MONTH_DAYS, _SHORT_RUN_DAYS = 366, 31, 7
_LONG_RUN_GAP = 1e-3
_FIGURES = (
    *("expected_profit_eur", "change_eur", "cvar_eur", "sd_eur", "loss_probability"),
    *("objective_eur", "expected_mwh", "switching_cost_eur"),
)


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(LongRunResult):
    """The tables of a what-if, as `run_whatif` returns them and `write` stores them.

    Attributes
    ----------
    variants : DataFrame
        A row for each variant: its changed keys, its status, and its expected profit, change from
        the base and CVaR in EUR. A variant that could not be valued has a reason instead.
    base : DataFrame
        One row with the same figures for the unchanged case.
    futures : DataFrame
        The base case's expected profit and CVaR in EUR, by the MW of extra futures sold.
    price_level : DataFrame
        The simulated mean price of the horizon beside that of the past, in EUR/MWh.
    """

    variants: pd.DataFrame
    base: pd.DataFrame
    futures: pd.DataFrame
    price_level: pd.DataFrame


@checks_types
def run_whatif(
    file: str | PathLike[str],
    vary: Mapping[str, Sequence[Any]] | None = None,
    variants: Mapping[str, Changes] | None = None,
    *,
    overrides: Changes | None = None,
    days: int = 1,
    levels: int = DEFAULT_LEVELS,
    futures_price_eur_mwh: float | None = None,
    store: str | PathLike[str] | None = None,
) -> WhatIf:
    """Value variants of a case on common scenarios, for one day or up to a year.

    Parameters
    ----------
    file : str or path
        The case file.
    vary : mapping, optional
        A list of values for each dotted key. Every combination is valued. A value such as "x2"
        multiplies the case's own.
    variants : mapping, optional
        Named variants, each a mapping from dotted keys to values. With `vary`, each of them is
        valued at every combination.
    overrides : mapping, optional
        New values by dotted key, for the base case and all variants.
    days : int
        The length of the horizon in days, from 1 to 366.
    levels : int
        After the first day, each day's paths are split by mean price into this many groups, with a
        bid for each.
    futures_price_eur_mwh : float, optional
        The price in EUR/MWh of the extra futures in the `futures` table. The default is the
        expected price.
    store : str or path, optional
        A folder that keeps finished work, so that a later run does not repeat it.

    Returns
    -------
    WhatIf
        The value of each variant. One that is invalid or infeasible is reported in its row.

    Raises
    ------
    InputError
        If nothing is varied, the base case is invalid, or no variant can be loaded.
    """
    if not 1 <= days <= _LONGEST_DAYS or levels < 1:
        raise InputError(f"days must be from 1 to {_LONGEST_DAYS}, and levels 1 or more")
    if futures_price_eur_mwh is not None and not is_number(futures_price_eur_mwh):
        raise InputError(f"the futures price should be a number, not {futures_price_eur_mwh}")
    path, shared = Path(file), dict(overrides or {})
    wanted = combined(variants or {}, vary or {})
    (base, loaded), messages = with_warnings(_load_variants, path, shared, wanted, days)
    with store_in(store) as work_store:
        common = CommonScenarios(days, work_store)
        scenarios, past = common.of(base).power, common.past_year(base.case)
        base_valuation = Valuation(base, scenarios, days, levels)
        level = PriceLevel(base_valuation.base_load()[0], scenarios.probabilities, days, past)
        # Warn of implausible prices now, because the bids can take minutes.
        plausibility_warnings = warn_once_per_kind(
            level.plausibility_warnings() if days > _SHORT_RUN_DAYS else []
        )
        outcomes: dict[str, Valuation | InputError] = {}
        for name, variant in loaded.items():
            try:
                if isinstance(variant, InputError):
                    raise variant
                outcomes[name] = Valuation(variant, common.of(variant).power, days, levels)
            except InputError as error:
                outcomes[name] = error
        valued = [
            base_valuation,
            *(each for each in outcomes.values() if isinstance(each, Valuation)),
        ]
        run_chains((chain for each in valued for chain in each.chains(work_store)), "Bids")
    if isinstance(base_valuation.error, InputError):
        with naming(path):
            raise base_valuation.error

    keys = list(dict.fromkeys(key for changes in wanted.values() for key in changes))
    rows = [{"variant": name, **_row(outcome, days)} for name, outcome in outcomes.items()]
    both = pd.DataFrame(
        [{"variant": "base", **_row(base_valuation, days)}, *rows],
        columns=["variant", "status", *_FIGURES, "reason"],
    )
    both["change_eur"] = both["expected_profit_eur"] - both["expected_profit_eur"][0]
    both = both.round(dict.fromkeys(_FIGURES, 2) | {"loss_probability": 6})
    table, base_table = both[1:].reset_index(drop=True), both[:1].drop(columns="change_eur")
    for place, key in enumerate(keys, start=1):
        values = _column([changes.get(key) for changes in wanted.values()])
        table.insert(place, f"{key} (key)" if key in table else key, values)
    futures = futures_sensitivity(base_valuation, futures_price_eur_mwh)

    messages += [*common.warnings, *(message for each in valued for message in each.warnings)]
    messages += [f"{r['variant']}: {r['reason']}" for r in rows if r["status"] == "invalid"]
    tables = table, base_table, futures, level.table()
    report = whatif_report(
        base.case, scenarios, days, tables, plausibility_warnings + warn_once_per_kind(messages)
    )
    inputs = [file for each in valued for file in inputs_of(each.variant.case)]
    return WhatIf(report, tuple(dict.fromkeys(inputs)), *tables)


def _load_variants(
    path: Path, shared: Changes, wanted: Mapping[str, Changes], days: int
) -> tuple[Variant, dict[str, Variant | InputError]]:
    """Load the base case and each variant. A variant that is invalid becomes its error."""
    given = Variant.of(path, {key: value for key, value in shared.items() if not is_factor(value)})
    if any(map(is_factor, shared.values())):
        given = Variant.of(path, shared := with_factors_applied(shared, given))
    loaded: dict[str, Variant | InputError] = {}
    for name, changes in wanted.items():
        try:
            loaded[name] = Variant.of(path, {**shared, **with_factors_applied(changes, given)})
        except InputError as error:
            loaded[name] = error
    errors = [each for each in loaded.values() if isinstance(each, InputError)]
    if len(errors) == len(loaded):
        raise errors[0]
    valid = {name: each for name, each in loaded.items() if isinstance(each, Variant)}
    cases = [given.case, *(each.case for each in valid.values())]
    for name, each in valid.items():
        loaded[name] = Variant(_for_horizon(each.case, days, cases), each.prices)
    return Variant(_for_horizon(given.case, days, cases), given.prices), loaded


def _for_horizon(case: Case, days: int, compared_with: Sequence[Case] = ()) -> Case:
    """Fill in the case's defaults. A long horizon gets those that suit it, such as hourly bids."""
    if days == 1 or case.scenarios.file is not None:
        return with_defaults(case, compared_with)
    changes: dict[str, Any] = {"scenarios": case.scenarios}
    case = with_defaults(case)
    if days > _SHORT_RUN_DAYS:
        if not case.forecast.model_fields_set:
            changes["forecast"] = Seadfa()
        elif isinstance(case.forecast, DayAheadModel) and days > _MONTH_DAYS:
            warn(
                f"{case.forecast.model} is made for the day ahead, and can understate the risk of "
                f"{days} days; --set model=seadfa takes the long-run model"
            )
        # So far ahead, the forecast is too uncertain to repay finer periods or a tighter gap.
        if case.market.period_minutes is None:
            changes["market"] = case.market.model_copy(update={"period_minutes": 60})
        if "gap" not in case.solver.model_fields_set:
            changes["solver"] = case.solver.model_copy(update={"gap": _LONG_RUN_GAP})
    return case.model_copy(update=changes)


def _column(values: list[Any]) -> list[Any]:
    """Return the values as numbers if all that are given are numbers, and otherwise as text."""
    if all(value is None or is_number(value) for value in values):
        return [np.nan if value is None else value for value in values]
    return ["" if value is None else spelled(value) for value in values]


def _row(outcome: Valuation | InputError, days: int) -> dict[str, Any]:
    if isinstance(outcome, InputError):
        return _failed(outcome, "")
    if outcome.error:
        return _failed(outcome.error, f"on day {outcome.failed_day + 1}: " * (days > 1))
    profits, probabilities = outcome.profits_eur, outcome.probabilities
    expected, (energy, switching) = probabilities @ profits, outcome.expected
    return {
        "status": next(s for s in ("time_limit", "feasible", "optimal") if s in outcome.statuses),
        "expected_profit_eur": expected,
        "cvar_eur": outcome.variant.case.risk.cvar(profits, probabilities),
        "sd_eur": np.sqrt(probabilities @ (profits - expected) ** 2),
        "loss_probability": probabilities @ (profits < 0),
        "objective_eur": outcome.objective_eur,
        "expected_mwh": energy,
        "switching_cost_eur": switching,
        "reason": "",
    }


def _failed(error: GencobidError, when: str) -> dict[str, Any]:
    statuses = {InfeasibleError: "infeasible", SolverError: "unsolved"}
    heading, *lines = (line.strip() for line in str(error).splitlines())
    reason = f"{when}{heading} {'; '.join(lines)}".strip()
    return {"status": statuses.get(type(error), "invalid"), "reason": reason}
