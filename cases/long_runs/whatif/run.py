"""Run a what-if: value the variants of a case file on common scenarios."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from cases.case_file.case import Case
from cases.case_file.defaults import with_defaults
from cases.case_file.loading import CaseSource
from cases.long_runs.chains import warn_once_per_kind
from cases.long_runs.result import inputs_of
from cases.long_runs.store import store_in
from cases.long_runs.whatif.common_scenarios import CommonScenarios
from cases.long_runs.whatif.futures import futures_sensitivity
from cases.long_runs.whatif.hedge_products import Hedging, bet_warnings, commodities
from cases.long_runs.whatif.hedges import hedge_tables
from cases.long_runs.whatif.outcomes import BASE, Outcomes
from cases.long_runs.whatif.price_level import PriceLevel, unlinked_fuel_warnings
from cases.long_runs.whatif.report import whatif_report
from cases.long_runs.whatif.result import WhatIf
from cases.long_runs.whatif.route import SHORT_RUN_DAYS, Route
from cases.long_runs.whatif.variants import (
    Changes,
    Variant,
    combined,
    is_factor,
    spelled,
    with_factors_applied,
)
from forecasting import InputError, LongRun
from forecasting.common.arguments import checks_types
from forecasting.common.errors import listing, naming, warn
from forecasting.common.settings import is_number, problems_in
from forecasting.common.work import with_warnings
from forecasting.models.ensemble.day_ahead import DayAheadModel

_LONGEST_DAYS, _MONTH_DAYS = 1096, 31
_LONG_RUN_GAP = 1e-3
_FIGURES = (
    *("expected_profit_eur", "change_eur", "cvar_eur", "sd_eur", "loss_probability"),
    *("objective_eur", "expected_mwh", "switching_cost_eur", "mean_price_eur_mwh", "regret_eur"),
)


@checks_types
def run_whatif(
    file: CaseSource,
    vary: Mapping[str, Sequence[Any]] | None = None,
    variants: Mapping[str, Changes] | None = None,
    *,
    overrides: Changes | None = None,
    days: int = 1,
    levels: int | None = None,
    regret_share: float | None = None,
    hedge: Mapping[str, Any] | None = None,
    futures_price_eur_mwh: float | None = None,
    store: str | PathLike[str] | None = None,
) -> WhatIf:
    """Value variants of a case on common scenarios, for one day or up to three years.

    Parameters
    ----------
    file : str, path or Case
        The case file, or a case.
    vary : mapping, optional
        A list of values for each dotted key. Every combination is valued. A value such as "x2"
        multiplies the case's own.
    variants : mapping, optional
        Named variants, each a mapping from dotted keys to values. With `vary`, each of them is
        valued at every combination.
    overrides : mapping, optional
        New values by dotted key, for the base case and all variants.
    days : int
        The length of the horizon in days, from 1 to 1,096.
    levels : int, optional
        If it is given, each day is bid: after the first, its paths are split by mean price into
        this many groups, with a bid for each. The default is 3 up to a week. Beyond that, each
        path is valued by itself where the case allows it.
    regret_share : float, optional
        What a path that is valued by itself gives up, as a share of what each unit's flexibility
        earns. 0 is perfect foresight. The default was measured for the unit's type of order.
    hedge : mapping, optional
        The risk weight and limits of the best hedge: `cvar_weight`, `min_sold_mw`, `max_sold_mw`,
        `max_product_mw`, `max_fuel_share` and `cost_eur`.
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
    if not 1 <= days <= _LONGEST_DAYS or (levels is not None and levels < 1):
        raise InputError(f"days must be from 1 to {_LONGEST_DAYS}, and levels 1 or more")
    if futures_price_eur_mwh is not None and not is_number(futures_price_eur_mwh):
        raise InputError(f"the futures price should be a number, not {futures_price_eur_mwh}")
    if regret_share is not None and not 0 <= regret_share <= 1:
        raise InputError(f"the regret share should be from 0 to 1, not {regret_share}")
    if problems := problems_in(Hedging, hedge or {}):
        raise InputError(listing("the hedge cannot be set so", problems, most=None))
    hedging = Hedging.model_validate(hedge or {})
    shared = dict(overrides or {})
    wanted = combined(variants or {}, vary or {})
    (base, loaded), messages = with_warnings(_load_variants, file, shared, wanted, days)
    # In the tables that also hold the base, a variant cannot go by the base's name.
    labels = {name: f"{name} (variant)" if name == BASE else name for name in wanted}
    valid = {labels[name]: each for name, each in loaded.items() if isinstance(each, Variant)}
    cases = [each.case for each in (base, *valid.values())]
    route, early = with_warnings(Route.for_cases, cases, days, levels, regret_share)
    with store_in(store) as work_store:
        common = CommonScenarios(days, work_store)
        outcomes = Outcomes(base, common, route)
        horizon = outcomes.horizon_of(base)
        level = PriceLevel(horizon.mean_prices, horizon.probabilities, days, common.past_year(base))
        early[:0] = unlinked_fuel_warnings(horizon, [base, *valid.values()])
        traded = commodities(horizon, hedging)
        early += bet_warnings(traded, horizon.probabilities)
        if hedge and not traded:
            early.append("nothing is hedged, since no quoted month lies wholly in the horizon")
        # These warnings come now, because the bids can take minutes.
        if days > SHORT_RUN_DAYS and not horizon.market.power_quotes:
            early += level.plausibility_warnings()
        early += level.futures_price_warnings(futures_price_eur_mwh)
        early_warnings = warn_once_per_kind(early)
        with naming(base.case._file):
            outcomes.add(valid)
    for name, each in loaded.items():
        if isinstance(each, InputError):
            outcomes.fail(labels[name], each)

    rows = [{"variant": name, **outcomes.rows[label]} for name, label in labels.items()]
    margins = outcomes.margins[BASE].total_eur if BASE in outcomes.margins else None
    tables = {
        **_variant_tables([{"variant": BASE, **outcomes.rows[BASE]}, *rows], wanted),
        "futures": futures_sensitivity(horizon, margins, futures_price_eur_mwh),
        "price_level": level.table(),
        **hedge_tables(horizon, traded, margins, hedging),
        **outcomes.board.tables([BASE, *labels.values()]),
    }
    messages += [*common.warnings, *outcomes.warnings]
    messages += [f"{r['variant']}: {r['reason']}" for r in rows if r["status"] == "invalid"]
    report = whatif_report(horizon, route, tables, early_warnings + warn_once_per_kind(messages))
    inputs = dict.fromkeys(file for case in cases for file in inputs_of(case))
    return WhatIf(report, tuple(inputs), outcomes.margins, **tables)


def _variant_tables(
    rows: Sequence[Mapping[str, Any]], wanted: Mapping[str, Changes]
) -> dict[str, pd.DataFrame]:
    """Split the rows, of which the first is the base's, and give the variants their keys."""
    both = pd.DataFrame(rows, columns=["variant", "status", *_FIGURES, "reason"])
    both["change_eur"] = both["expected_profit_eur"] - both["expected_profit_eur"][0]
    both = both.round(dict.fromkeys(_FIGURES, 2) | {"loss_probability": 6})
    table = both[1:].reset_index(drop=True)
    keys = dict.fromkeys(key for changes in wanted.values() for key in changes)
    for place, key in enumerate(keys, start=1):
        values = _column([changes.get(key) for changes in wanted.values()])
        table.insert(place, f"{key} (key)" if key in table else key, values)
    return {"variants": table, "base": both[:1].drop(columns="change_eur")}


def _load_variants(
    source: CaseSource, shared: Changes, wanted: Mapping[str, Changes], days: int
) -> tuple[Variant, dict[str, Variant | InputError]]:
    """Load the base case and each variant. A variant that is invalid becomes its error."""
    given = Variant.of(
        source, {key: value for key, value in shared.items() if not is_factor(value)}
    )
    usual = given.case.fuels
    if any(map(is_factor, shared.values())):
        given = Variant.of(source, shared := with_factors_applied(shared, given))
    loaded: dict[str, Variant | InputError] = {}
    for name, changes in wanted.items():
        try:
            loaded[name] = Variant.of(source, {**shared, **with_factors_applied(changes, given)})
        except InputError as error:
            loaded[name] = error
    errors = [each for each in loaded.values() if isinstance(each, InputError)]
    if len(errors) == len(loaded):
        raise errors[0]
    valid = {name: each for name, each in loaded.items() if isinstance(each, Variant)}
    cases = [given.case, *(each.case for each in valid.values())]
    for name, each in valid.items():
        loaded[name] = Variant(_for_horizon(each.case, days, cases), each.prices, usual)
    return Variant(_for_horizon(given.case, days, cases), given.prices, usual), loaded


def _for_horizon(case: Case, days: int, compared_with: Sequence[Case] = ()) -> Case:
    """Fill in the case's defaults. A long horizon gets those that suit it, such as hourly bids."""
    if days == 1 or case.scenarios.file is not None:
        return with_defaults(case, compared_with)
    changes: dict[str, Any] = {"scenarios": case.scenarios}
    case = with_defaults(case)
    if days > SHORT_RUN_DAYS:
        if not case.forecast.model_fields_set:
            changes["forecast"] = LongRun()
        elif isinstance(case.forecast, DayAheadModel) and days > _MONTH_DAYS:
            warn(
                f"{case.forecast.model} is made for the day ahead, and can understate the risk of "
                f"{days} days; --set model=long-run takes the long-run model"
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
