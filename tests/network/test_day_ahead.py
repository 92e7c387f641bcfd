import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest
from grid_oracles import as_text, extensive_form, plain_opf, random_tables, tables_of

from gridlot.market.forecasts.scenario_reduction import combine, reduce_days
from gridlot.market.wholesale.two_stage import TwoStageMarket
from gridlot.scenarios import InputError
from gridlot.scenarios.cases import load_case
from gridlot.scenarios.draws.demand import paper_history, shaped_history
from gridlot.scenarios.settings.schema import Prices


def market_of(case, histories, most=25, hours=slice(None)):
    """The market in which the buses at these indices follow their histories, and the others keep their load."""
    patterns = [reduce_days(days, 5) for days in histories.values()]
    choice, probability = combine(patterns, most, np.random.default_rng(0))
    demand_mw = np.tile(case.load_mw, (len(probability), 24, 1))
    for bus, node, picked in zip(histories, patterns, choice.T, strict=True):
        demand_mw[:, :, bus] = node.demand_mw[picked]
    return TwoStageMarket(case, demand_mw[:, hours], probability)


def paper_market(case=None, **options):
    return market_of(case or load_case("pjm5"), {1: paper_history("2"), 2: paper_history("3")}, **options)


def spiky_prices(market, seed, draws=1):
    prices, rng, shape = Prices(), np.random.default_rng(seed), (draws, *market.clearing_price.shape)
    spike = rng.random(shape) < np.array(prices.spike_probability)[-shape[2] :, None]
    in_spike = prices.spike_location + prices.spike_scale * rng.standard_cauchy(shape)
    error = np.where(spike, in_spike, rng.normal(0, prices.noise_sd, shape))
    return np.clip(market.clearing_price * (1 + error), prices.floor, prices.cap)


def assert_matches_extensive_form(market, tables, rt_price):
    clearing, draws = market.clear(rt_price), len(rt_price)
    for hour, quantity_mw in enumerate(clearing.quantity_mw):
        demand_mw, probability = (
            np.vstack([market.demand_mw[:, hour]] * draws),
            np.tile(market.probability / draws, draws),
        )
        hourly = tables, demand_mw, probability, np.vstack(rt_price[:, :, hour])
        objective, price = extensive_form(*hourly)
        assert clearing.objective[hour] == pytest.approx(objective, rel=1e-7)
        assert clearing.price[hour] == pytest.approx(price, abs=1e-4)
        assert extensive_form(*hourly, quantity_mw)[0] == pytest.approx(objective, rel=1e-7)
    return clearing


@pytest.fixture(scope="module")
def paper():
    return paper_market()


@pytest.mark.parametrize("congested", [False, True])
def test_the_papers_market_matches_the_extensive_form(congested):
    case = load_case("pjm5")
    case = case if congested else replace(case, limit_mw=np.full(6, np.inf))
    market = paper_market(case, hours=[2, 8, 14, 17])
    clearing = assert_matches_extensive_form(market, tables_of(case), spiky_prices(market, 1))
    assert (np.abs(clearing.congestion_price).max() > 1e-6) == congested


@pytest.mark.parametrize("rated", [False, True])
@pytest.mark.parametrize("quadratic", [False, True])
def test_random_markets_match_the_extensive_form(read, quadratic, rated):
    compared = 0
    for seed in range(8):
        tables, rng = random_tables(seed, quadratic=quadratic, rated=rated), np.random.default_rng(seed)
        if plain_opf(tables) is None:
            continue
        case = read(as_text(tables))
        demand_mw = case.load_mw * np.where(case.load_mw > 0, rng.uniform(0.7, 1, (4, 2, len(case.buses))), 1)
        market = TwoStageMarket(case, demand_mw, rng.dirichlet(np.ones(4)))
        rt_price = market.clearing_price * rng.normal(1, 0.2 if seed % 2 else 2, (2, *demand_mw.shape))
        clearing = assert_matches_extensive_form(market, tables, rt_price)
        certain = case.load_mw <= 0
        assert (clearing.quantity_mw[:, certain] == case.load_mw[certain]).all()
        compared += 1
    assert compared >= 5


def test_mean_prices_are_within_five_percent_of_the_papers(paper):
    assert paper.demand_mw.shape == (25, 24, 5)
    for seed in range(5):
        assert paper.clear(spiky_prices(paper, seed)).price.mean(axis=0)[1:3] == pytest.approx([109.1, 102.6], rel=0.05)


def test_the_clearing_is_consistent(paper):
    clearing = paper.clear(spiky_prices(paper, 0))
    assert clearing.price == pytest.approx(clearing.energy_price[:, None] + clearing.congestion_price)
    assert not clearing.congestion_price[:, 0].any()
    assert (clearing.quantity_mw >= paper.demand_mw.min(axis=0)).all()
    assert (clearing.quantity_mw <= paper.demand_mw.max(axis=0)).all()
    assert (np.abs(clearing.flow_mw) <= paper.case.limit_mw + 1e-6).all()
    assert clearing.flow_mw[:, 0] - clearing.flow_mw[:, 3] == pytest.approx(clearing.quantity_mw[:, 1])


def test_clearing_repeats_to_the_last_bit_whatever_came_before(paper):
    rt_price = spiky_prices(paper, 0)
    first = pickle.loads(pickle.dumps(paper.clear(rt_price)))
    paper.clear(spiky_prices(paper, 1))
    again = pickle.loads(pickle.dumps(paper)).clear(rt_price)
    assert all(map(np.array_equal, astuple(first), astuple(again)))


def test_a_tie_goes_to_the_split_nearest_to_expected_demand():
    case = replace(load_case("pjm5"), limit_mw=np.full(6, np.inf))
    demand_mw = np.array([[[0, 1500.0, 900, 0, 0]], [[0, 2100, 940, 0, 0]]])
    market = TwoStageMarket(case, demand_mw, np.array([0.5, 0.5]))
    offers = case.offers

    def split(total_mw):
        price = (total_mw + (offers.linear / offers.quadratic / 2).sum()) / (1 / offers.quadratic / 2).sum()
        clearing = market.clear(np.full((1, 2, 1, 5), price))
        assert clearing.price == pytest.approx(price)
        return clearing.quantity_mw[0, 1:3]

    assert split(1800 + 920 + 30) == pytest.approx([1815, 935], abs=1e-4)
    assert split(1800 + 920 - 100) == pytest.approx([1720, 900], abs=1e-4)


def test_with_nothing_to_gain_the_market_buys_expected_demand(read):
    tables = random_tables(0, quadratic=False, rated=False)
    case = read(as_text(tables | {"gencost": [[2, 0, 0, 2, 30, 0]] * len(tables["gen"])}))
    demand_mw = case.load_mw * np.random.default_rng(0).uniform(0.7, 1, (3, 1, len(case.buses)))
    market = TwoStageMarket(case, demand_mw, np.array([0.2, 0.3, 0.5]))
    clearing = market.clear(market.clearing_price[None])
    assert clearing.quantity_mw[0] == pytest.approx(market.probability @ demand_mw[:, 0], abs=1e-4)
    assert clearing.price == pytest.approx(30)


def test_a_single_scenario_clears_at_the_opfs_prices():
    market = paper_market(most=1)
    clearing = market.clear(market.clearing_price[None])
    assert np.array_equal(clearing.quantity_mw, market.demand_mw[0])
    assert clearing.price[:, [0, 3, 4]] == pytest.approx(market.clearing_price[0][:, [0, 3, 4]], abs=1e-5)


def test_an_hour_that_cannot_be_served_is_named(paper):
    demand_mw = paper.demand_mw.copy()
    demand_mw[3, 17, 1] = 9000
    with pytest.raises(InputError, match=r"pjm5 cannot serve the demand of hour 18 in scenario 4: .* at most 7,200"):
        TwoStageMarket(paper.case, demand_mw, paper.probability)


def test_prices_of_the_wrong_shape_are_refused(paper):
    with pytest.raises(ValueError, match="draws of shape"):
        paper.clear(paper.clearing_price)


def assert_clears_on_shaped_histories(case):
    loaded = np.flatnonzero(case.load_mw > 0)
    market = market_of(case, {n: case.load_mw[n] * shaped_history(case.buses[n]) for n in loaded}, most=8)
    clearing = market.clear(spiky_prices(market, 0))
    assert (np.abs(clearing.flow_mw) <= case.limit_mw + 1e-5).all()
    assert clearing.price.mean() == pytest.approx(market.clearing_price.mean(), rel=0.15)


def test_grid30_clears():
    assert_clears_on_shaped_histories(load_case("grid30"))


@pytest.mark.parametrize("name", ["case5_pjm", "case24_ieee_rts", "case118_ieee"])
def test_pglib_cases_clear(data, name):
    assert_clears_on_shaped_histories(load_case(str(data / "networks" / f"pglib_opf_{name}.m")))
