"""The ARMA-GARCH models' speed on real prices, beside `arch`.

python -m benchmarks.garch_speed
"""

import warnings
from functools import partial

from arch import arch_model

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row, race, seconds
from cases.studies.liu_shi_figures import NAMES
from forecasting import ArmaGarch, GencobidWarning, PriceHistory, SarmaGarch, read_prices

PAPERS = {"transform": "none", "window_days": 731, "covariates": ()}


def beside_arch(history: PriceHistory) -> None:
    print_row("variance", "gencobid, s", "arch, s", "times ours", "log-likelihood", "arch's")
    print("|---|--:|--:|--:|--:|--:|")
    for equation, kind in (("sgarch", "GARCH"), ("gjr", "GARCH"), ("egarch", "EGARCH")):
        model = ArmaGarch.model_validate({"model": f"arma-{equation}", "ma_lags_h": [], **PAPERS})
        prices = history.prices_on(history.past_days()[-model.window_days :])[1]
        lags = [int(lag) for lag in model.ar_lags_h]
        peer = arch_model(
            prices, mean="AR", lags=lags, vol=kind, o=int(equation != "sgarch"), rescale=False
        )
        own, other = partial(model.fit, history), partial(peer.fit, disp="off")
        heights = f"{own().log_likelihood:,.3f}", f"{other().loglikelihood:,.3f}"
        ours, theirs = race(own, other, 5, 3)
        print_row(equation, f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:.1f}", *heights)


def whole_fits(new_england: PriceHistory, spain: PriceHistory) -> None:
    models = [ArmaGarch.model_validate({"model": name, **PAPERS}) for name in NAMES]
    print(f"All ten models: {seconds(lambda: [m.fit(new_england) for m in models], 3):.1f} s")
    seasonal = SarmaGarch(transform="log", outliers=True, window_days=1461, covariates=())
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        print(f"sarma-garch on 35,064 hours: {seconds(partial(seasonal.fit, spain), 3):.1f} s")


if __name__ == "__main__":
    folder = reference_folder() / "data/prices"
    known = read_prices(folder / "ISONE_RT.csv.gz").known_for("2010-01-01")
    beside_arch(known)
    print()
    whole_fits(
        known, read_prices(folder / "ES_2008_2013.csv.gz", zone="ES").known_for("2012-01-01")
    )
