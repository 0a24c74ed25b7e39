"""How often equally good models are told apart: a table of docs/accuracy.md.

python -m benchmarks.false_alarms

Each of five models has skewed daily losses with the same mean. arch finds the confidence set of
the same losses, with the same statistic and blocks.
"""

import numpy as np
from arch.bootstrap import MCS
from scipy.signal import lfilter

from benchmarks.timing import print_row
from forecasting.common.arrays import Floats
from forecasting.evaluation.confidence_set import confidence_p_values
from forecasting.evaluation.pair_tests import diebold_mariano, giacomini_white

SAMPLES, MODELS, WARM_UP_DAYS = 400, 5, 20


def alarms(losses: Floats) -> list[float]:
    peer = MCS(losses, 0.1, reps=300, bootstrap="circular", seed=0)
    peer.compute()
    gaps = (losses - np.roll(losses, 1, axis=1)).T
    return [
        *(
            float(np.mean([test(each, 1) < 0.05 for each in gaps]))
            for test in (diebold_mariano, giacomini_white)
        ),
        confidence_p_values(losses, 1).min() < 0.1,
        peer.pvalues["Pvalue"].min() < 0.1,
    ]


def main() -> None:
    random = np.random.default_rng(0)
    print_row("days", "autocorrelation", "DM at 5%", "GW at 5%", "set at 10%", "arch's set at 10%")
    print("|--:|--:|--:|--:|--:|--:|")
    for days, correlation in ((30, 0.0), (365, 0.0), (365, 0.3)):
        shocks = random.gamma(3, size=(SAMPLES, WARM_UP_DAYS + days, MODELS))
        samples = lfilter([1], [1, -correlation], shocks, axis=1)[:, WARM_UP_DAYS:]
        rates = np.mean([alarms(losses) for losses in samples], axis=0)
        print_row(str(days), f"{correlation:g}", *(f"{rate:.1%}" for rate in rates))


if __name__ == "__main__":
    main()
