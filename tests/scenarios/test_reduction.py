import numpy as np
import pytest

from forecasting import InputError, Periods, PriceForecast
from scenarios import ScenarioSet, path_scenarios, reduce_scenarios
from tests.support.made_up import flat_scenarios


@pytest.mark.parametrize("seed", range(10))
def test_it_keeps_what_plain_forward_selection_keeps(seed):
    random = np.random.default_rng(seed)
    prices, chances = random.normal(500, 20, (60, 24)).cumsum(axis=1), random.dirichlet(np.ones(60))
    apart = np.sqrt(((prices[:, None] - prices) ** 2).mean(axis=2))
    kept = []
    for _ in range(8):
        kept.append(
            min(
                set(range(60)) - set(kept),
                key=lambda new: chances @ apart[[*kept, new]].min(axis=0),
            )
        )
    kept.sort()
    reduced = reduce_scenarios(ScenarioSet(Periods.of_day("2025-02-11"), prices, chances), 8)
    assert (reduced.prices == prices[kept]).all()
    np.testing.assert_allclose(
        reduced.probabilities, np.bincount(apart[kept].argmin(axis=0), chances)
    )
    assert reduced.distance_lost == pytest.approx(chances @ apart[kept].min(axis=0))


def test_a_case_worked_out_by_hand():
    reduced = reduce_scenarios(flat_scenarios(10, 11, 15, 90), 2)
    assert (reduced.prices[:, 0].tolist(), reduced.probabilities.tolist()) == (
        [11, 90],
        [0.75, 0.25],
    )
    assert reduced.distance_lost == pytest.approx(5 / 4)


def test_copies_merge_and_nothing_is_lost():
    reduced = reduce_scenarios(flat_scenarios(10, 10, 10, 90), 3)
    assert (len(reduced), reduced.distance_lost) == (2, 0)


def test_more_scenarios_than_paths_are_refused():
    with pytest.raises(InputError, match="forecast's 2 paths, not 3"):
        path_scenarios(PriceForecast(Periods.of_day("2025-02-11"), np.zeros((2, 24))), 3)
