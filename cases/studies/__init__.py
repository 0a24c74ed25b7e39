"""Studies, each of which reruns a paper's experiment and compares the figures."""

from collections.abc import Mapping
from typing import Any

from cases.studies.aiube import Aiube
from cases.studies.alonso import Alonso
from cases.studies.garcia_martos import GarciaMartos
from cases.studies.liu_shi import LiuShi
from cases.studies.monte_carlo import MonteCarlo
from cases.studies.munoz import Munoz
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


def study_named(name: str, options: Mapping[str, Any]) -> Study:
    if name not in STUDIES:
        raise InputError(f"there is no study {name!r}; {suggestion(name, STUDIES)}")
    if problems := problems_in(STUDIES[name], options):
        raise InputError(listing("the study cannot be set up", problems, most=None))
    return STUDIES[name].model_validate(options)
