"""Studies, each of which reruns a paper's experiment and compares the figures."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cases.long_runs.result import LongRunResult
from cases.studies.aiube import Aiube
from cases.studies.alonso import Alonso
from cases.studies.garcia_martos import GarciaMartos
from cases.studies.liu_shi import LiuShi
from cases.studies.monte_carlo import MonteCarlo
from cases.studies.munoz import Munoz
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, listing, suggestion
from forecasting.common.settings import problems_in

Study = Munoz | Alonso | MonteCarlo | GarciaMartos | LiuShi | Aiube
STUDIES: dict[str, type[Study]] = {
    "munoz": Munoz,
    "alonso": Alonso,
    "alonso-monte-carlo": MonteCarlo,
    "garcia-martos": GarciaMartos,
    "liu-shi": LiuShi,
    "aiube": Aiube,
}


@checks_types
def run_study(
    name: str, data: str | PathLike[str] | None = None, options: Mapping[str, Any] | None = None
) -> LongRunResult:
    """Rerun a paper's experiment, as `gencobid study` does.

    Parameters
    ----------
    name : str
        The study, such as "munoz".
    data : str or path, optional
        The file or folder of its prices, if it needs any.
    options : mapping of str to value, optional
        The study's options, as the command takes them with `--set`.

    Returns
    -------
    a study
        Its figures beside the paper's, which can be plotted, typeset and written.

    Raises
    ------
    InputError
        If there is no such study or option, or the prices do not cover the study's days.
    """
    report = study_named(name, options or {}).run(None if data is None else Path(data))
    return LongRunResult(report, ())


def study_named(name: str, options: Mapping[str, Any]) -> Study:
    if name not in STUDIES:
        raise InputError(f"there is no study {name!r}; {suggestion(name, STUDIES)}")
    if problems := problems_in(STUDIES[name], options):
        raise InputError(listing("the study cannot be set up", problems, most=None))
    return STUDIES[name].model_validate(options)
