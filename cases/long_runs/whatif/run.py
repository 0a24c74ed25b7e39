"""From a case file and its variants to their table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidding import InfeasibleError, SolverError
from cases.case_file.case import Case
from cases.long_runs.chains import pass_on, run_chains
from cases.long_runs.reported import Reported, inputs_of
from cases.long_runs.store import store_in
from cases.long_runs.whatif.findings import whatif_findings
from cases.long_runs.whatif.futures import more_or_fewer_futures
from cases.long_runs.whatif.price_level import PriceLevel
from cases.long_runs.whatif.valuing import CommonScenarios, Valuation
from cases.long_runs.whatif.variants import (
    Changes,
    Variant,
    combined,
    is_factor,
    spelled,
    with_factors_applied,
)
from cases.outlook import settled
from forecasting import GencobidError, InputError, Seadfa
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
class WhatIf(Reported):
    """Made by `run_whatif`. The tables are those that `write` stores."""

    variants: pd.DataFrame
    base: pd.DataFrame
    futures: pd.DataFrame
    price_level: pd.DataFrame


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
    """Value a case at each point of the grid `vary`, and under each of the named `variants`.

    `overrides` apply to all. Finished work is kept in the folder `store`, and not done again.
    """
    if not 1 <= days <= _LONGEST_DAYS or levels < 1:
        raise InputError(f"days must be from 1 to {_LONGEST_DAYS}, and levels 1 or more")
    if futures_price_eur_mwh is not None and not is_number(futures_price_eur_mwh):
        raise InputError(f"the futures price should be a number, not {futures_price_eur_mwh}")
    path, shared = Path(file), dict(overrides or {})
    wanted = combined(variants or {}, vary or {})
    (base, loaded), messages = with_warnings(_loaded, path, shared, wanted, days)
    with store_in(store) as kept:
        common = CommonScenarios(days, kept)
        scenarios, past = common.of(base.case)
        as_given = Valuation(base, scenarios, days, levels)
        level = PriceLevel(as_given.base_load()[0], scenarios.probabilities, days, past)
        # Before the bids, which can take minutes.
        doubts = pass_on(level.doubts() if days > _SHORT_RUN_DAYS else [])
        outcomes: dict[str, Valuation | InputError] = {}
        for name, variant in loaded.items():
            try:
                if isinstance(variant, InputError):
                    raise variant
                outcomes[name] = Valuation(variant, common.of(variant.case)[0], days, levels)
            except InputError as error:
                outcomes[name] = error
        valued = [as_given, *(each for each in outcomes.values() if isinstance(each, Valuation))]
        run_chains((chain for each in valued for chain in each.chains(kept)), "Bids")
    if isinstance(as_given.error, InputError):
        with naming(path):
            raise as_given.error

    keys = list(dict.fromkeys(key for changes in wanted.values() for key in changes))
    rows = [{"variant": name, **_row(outcome, days)} for name, outcome in outcomes.items()]
    both = pd.DataFrame(
        [{"variant": "base", **_row(as_given, days)}, *rows],
        columns=["variant", "status", *_FIGURES, "reason"],
    )
    both["change_eur"] = both["expected_profit_eur"] - both["expected_profit_eur"][0]
    both = both.round(dict.fromkeys(_FIGURES, 2) | {"loss_probability": 6})
    table, base_table = both[1:].reset_index(drop=True), both[:1].drop(columns="change_eur")
    for place, key in enumerate(keys, start=1):
        values = _column([changes.get(key) for changes in wanted.values()])
        table.insert(place, f"{key} (key)" if key in table else key, values)
    futures = more_or_fewer_futures(as_given, futures_price_eur_mwh)

    messages += [*common.warnings, *(message for each in valued for message in each.warnings)]
    messages += [f"{r['variant']}: {r['reason']}" for r in rows if r["status"] == "invalid"]
    tables = table, base_table, futures, level.table()
    findings = whatif_findings(base.case, scenarios, days, tables, doubts + pass_on(messages))
    inputs = [file for each in valued for file in inputs_of(each.variant.case)]
    return WhatIf(findings, tuple(dict.fromkeys(inputs)), *tables)


def _loaded(
    path: Path, shared: Changes, wanted: Mapping[str, Changes], days: int
) -> tuple[Variant, dict[str, Variant | InputError]]:
    given = Variant.of(path, {key: value for key, value in shared.items() if not is_factor(value)})
    if any(map(is_factor, shared.values())):
        given = Variant.of(path, shared := with_factors_applied(shared, given))
    loaded: dict[str, Variant | InputError] = {}
    for name, changes in wanted.items():
        try:
            own = Variant.of(path, {**shared, **with_factors_applied(changes, given)})
            loaded[name] = Variant(_for_horizon(own.case, days), own.prices)
        except InputError as error:
            loaded[name] = error
    errors = [each for each in loaded.values() if isinstance(each, InputError)]
    if len(errors) == len(loaded):
        raise errors[0]
    return Variant(_for_horizon(given.case, days), given.prices), loaded


def _for_horizon(case: Case, days: int) -> Case:
    if days == 1 or case.scenarios.file is not None:
        return settled(case)
    changes: dict[str, Any] = {"scenarios": case.scenarios}
    case = settled(case)
    if days > _SHORT_RUN_DAYS:
        if not case.forecast.model_fields_set:
            changes["forecast"] = Seadfa()
        elif isinstance(case.forecast, DayAheadModel) and days > _MONTH_DAYS:
            warn(
                f"{case.forecast.model} is made for the day ahead, and can understate the risk of "
                f"{days} days; --set model=seadfa takes the long-run model"
            )
        # So far ahead, finer periods and a closer gap cost much time and add nothing that is sure.
        if case.market.period_minutes is None:
            changes["market"] = case.market.model_copy(update={"period_minutes": 60})
        if "gap" not in case.solver.model_fields_set:
            changes["solver"] = case.solver.model_copy(update={"gap": _LONG_RUN_GAP})
    return case.model_copy(update=changes)


def _column(values: list[Any]) -> list[Any]:
    """Numbers if all that are given are, and else text."""
    if all(value is None or is_number(value) for value in values):
        return [np.nan if value is None else value for value in values]
    return ["" if value is None else spelled(value) for value in values]


def _row(outcome: Valuation | InputError, days: int) -> dict[str, Any]:
    if isinstance(outcome, InputError):
        return _failed(outcome, "")
    if outcome.error:
        return _failed(outcome.error, f"on day {outcome.failed_day + 1}: " * (days > 1))
    profits, chances = outcome.profits_eur, outcome.probabilities
    expected, (energy, switching) = chances @ profits, outcome.expected
    return {
        "status": next(s for s in ("time_limit", "feasible", "optimal") if s in outcome.statuses),
        "expected_profit_eur": expected,
        "cvar_eur": outcome.variant.case.risk.cvar(profits, chances),
        "sd_eur": np.sqrt(chances @ (profits - expected) ** 2),
        "loss_probability": chances @ (profits < 0),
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
