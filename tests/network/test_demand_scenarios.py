import numpy as np
import pandas as pd
import pytest

from gridlot.market.forecasts.scenario_reduction import DemandPatterns, combine, reduce_days
from gridlot.scenarios.draws.demand import paper_history, shaped_history


def patterns(*probability):
    return DemandPatterns(np.zeros((len(probability), 24)), np.array(probability))


def test_reduction_keeps_the_middle_of_each_cluster():
    days = np.array([10.0, 11, 12, 13, 14, 50, 51, 52])[:, None] * np.ones(24)
    kept = reduce_days(days, 2)
    assert kept.demand_mw[:, 0].tolist() == [13, 51]
    assert kept.probability.tolist() == [5 / 8, 3 / 8]


def test_each_step_of_the_reduction_is_the_best_one():
    days = np.random.default_rng(0).normal(100, 10, (30, 24))

    def loss(kept):
        return sum(min(np.linalg.norm(day - one) for one in kept) for day in days)

    kept = list(reduce_days(days, 4).demand_mw)
    for step in range(4):
        assert loss(kept[: step + 1]) == pytest.approx(min(loss([*kept[:step], day]) for day in days))


def test_few_or_equal_days_give_fewer_patterns():
    kept = reduce_days(np.array([1.0, 1, 1, 2])[:, None] * np.ones(24), 5)
    assert kept.demand_mw[:, 0].tolist() == [1, 2]
    assert kept.probability.tolist() == [0.75, 0.25]


def test_few_combinations_are_all_kept():
    choice, probability = combine([patterns(0.25, 0.75), patterns(0.5, 0.3, 0.2)], 6, np.random.default_rng(0))
    assert choice.tolist() == [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [1, 2]]
    assert probability == pytest.approx([0.125, 0.075, 0.05, 0.375, 0.225, 0.15])


def test_a_sample_keeps_every_marginal_and_leaves_nodes_independent():
    rng = np.random.default_rng(0)
    nodes = [patterns(*rng.dirichlet(np.full(5, 3))) for _ in range(200)]
    choice, probability = combine(nodes, 25, rng)
    assert probability == pytest.approx(np.full(25, 0.04))
    for node, picked in zip(nodes, choice.T, strict=True):
        assert np.abs(np.bincount(picked, minlength=5) - 25 * node.probability).max() < 1
    assert abs(np.corrcoef(choice.T)[np.triu_indices(200, 1)].mean()) < 0.01


def test_node_2_follows_the_papers_table(data):
    fixed_mw = pd.read_csv(data / "paper" / "table1.csv").fixed_mw.to_numpy()
    assert 0.9 * paper_history("2").mean(axis=0) == pytest.approx(fixed_mw, rel=0.015)


def test_the_papers_histories_are_fixed_narrow_and_independent():
    two, three = np.log(paper_history("2")), np.log(paper_history("3"))
    assert two.shape == three.shape == (100, 24)
    assert np.array_equal(two, np.log(paper_history("2")))
    assert two.std(axis=0) == pytest.approx(np.hypot(0.04, 0.02), rel=0.25)
    assert abs(np.corrcoef(two.mean(axis=1), three.mean(axis=1))[0, 1]) < 0.3


def test_buses_share_their_days_and_never_exceed_their_load():
    one, other = shaped_history(1), shaped_history(7049)
    assert one.max() == 1
    assert 0.97 < one.mean(axis=0).max() < 1
    assert 0.8 < np.corrcoef(one.mean(axis=1), other.mean(axis=1))[0, 1] < 0.99
