"""The tables of an evaluation's tests between models."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import pandas as pd

from cases.report.table_report import ReportTable
from forecasting.evaluation.losses import FEWEST_DAYS
from forecasting.evaluation.significance import SIGNIFICANT, Significance, with_loss


def significance_tables(tests: Sequence[Significance]) -> list[ReportTable]:
    """Tabulate the tests by each of their losses. With one model, the tables have no rows."""
    pairs = pd.concat(with_loss(each.pairs.reset_index(), each.loss) for each in tests)
    hourly = [each for each in tests if len(each.by_hour)] or tests[:1]
    by_hour = pd.concat(with_loss(each.by_hour.reset_index(), each.loss) for each in hourly)
    sets = pd.concat(with_loss(each.confidence_set.reset_index(), each.loss) for each in tests)
    won = by_hour[by_hour["dm_p_value"] < SIGNIFICANT]
    hours = [
        (*pair, len(own), _runs(own))
        for pair, own in won.groupby(["model", "against", "loss"], sort=False)["hour"]
    ]
    return [
        ReportTable(
            "comparisons",
            "Is the model more accurate than the other?",
            pairs[~(pairs["difference"] > 0)],
            "Yes, where the Diebold-Mariano (dm) or Giacomini-White (gw) p-value is below about "
            f"{SIGNIFICANT}. They need {FEWEST_DAYS} days.\nDiebold-Mariano says yes too often if "
            "a model leads for days on end; the confidence set allows for that.",
        ),
        ReportTable(
            "hours_won",
            "In which hours is it more accurate?",
            pd.DataFrame(hours, columns=["model", "against", "loss", "count", "hours"]),
            f"These hours have a Diebold-Mariano p-value below {SIGNIFICANT}. Between equally good "
            "models, about one of the 24 does by chance.",
        ),
        ReportTable(
            "confidence_set",
            "Model confidence set",
            sets if len(pairs) else sets[:0],
            f"The set holds the best model with {100 * tests[0].level:g}% confidence, and allows "
            "for the number of pairs. Only periods that all models forecast count."
            + " There are too few days to rule any out."
            * bool(sets["p_value"].isna().any()),
        ),
        ReportTable("comparisons_by_hour", "Tests by hour", by_hour, detail=True, on_page=False),
    ]


def _runs(hours: Iterable[int]) -> str:
    """Write rising hours as runs, such as "0h-5h, 18h", which a spreadsheet takes for no date."""
    runs = [[h for _, h in run] for _, run in groupby(enumerate(hours), lambda at: at[1] - at[0])]
    return ", ".join(f"{run[0]}h" + f"-{run[-1]}h" * (len(run) > 1) for run in runs)
