"""Cuts that hold a ceiling down just after a start, and just before a stop.

They follow from the ramp constraints (17) for whole starts and stops, and tighten the relaxation.
"""

import numpy as np

from bidding.solvers.matrix import Matrix, Rows
from bidding.thermal.fleet import Fleet
from forecasting.common.arrays import Floats, Ints


def trajectory_cuts(fleet: Fleet, matrix: Matrix, on: Ints, ceiling: Ints) -> list[Rows]:
    """Return ceiling <= p_max on - the MW that each near start, or each near stop, takes away.

    Within a unit's minimum up time, there is at most one of either.
    """
    ramps, periods = fleet.ramps, on.shape[1]
    if not (applies := ramps.binding & fleet.switching.is_open).any():
        return []
    lengths = applies * fleet.switching.min_up.clip(max=periods)
    lag = np.arange(lengths.max())[:, None, None]  # This makes the arrays [lag, unit, period].
    unit, period = np.arange(len(on))[:, None], np.arange(periods)

    def under_the_maximum(switches: Ints, at: Ints, lost_mw: Floats) -> Rows:
        lost_mw = np.maximum(lost_mw, 0) * ((lag < lengths[:, None]) & (at > 0) & (at < periods))
        rows, near = lost_mw.any(axis=0), switches[unit, at % periods]
        terms = [(ceiling[rows], np.ones(rows.sum())), (on[rows], -fleet.p_max_mw[rows])]
        terms += zip(near[:, rows], lost_mw[:, rows], strict=True)
        return matrix.sparse_rows(terms, np.zeros(rows.sum()))

    start, stop = (
        matrix.columns(each, on.shape) for each in (matrix.model.start, matrix.model.stop)
    )
    after_a_start = ramps.start_mw[:, None] + lag * ramps.up_mw[:, None]
    stops_at = period + lag + 1
    falls = ramps.down_mw[unit, stops_at % periods]
    before_a_stop = ramps.stop_mw[unit, stops_at % periods] + falls.cumsum(axis=0) - falls
    return [
        under_the_maximum(start, period - lag, fleet.p_max_mw - after_a_start),
        under_the_maximum(stop, stops_at, fleet.p_max_mw - before_a_stop),
    ]
