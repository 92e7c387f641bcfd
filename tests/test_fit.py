"""`fit` finds the parameters that made the prices."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from gridlot.market.forecasts.spike_estimators import LikelihoodEstimator, PricePairs, ThresholdEstimator
from gridlot.market.forecasts.spike_fit import fit_spikes
from gridlot.results import Results, ResultsError
from gridlot.results.statistics.intervals import mean_interval
from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.settings.schema import Prices
from gridlot.simulator import sweep
from gridlot.simulator.cli import app
from gridlot.simulator.study_fit import fit_study


def simulated(prices, days, seed=1):
    rng = np.random.default_rng(seed)
    clock = np.tile(np.arange(24), days)
    da = rng.uniform(30, 130, len(clock))
    spike = rng.random(len(clock)) < np.broadcast_to(prices.spike_probability, 24)[clock]
    spikes = prices.spike_location + prices.spike_scale * rng.standard_cauchy(len(clock))
    epsilon = np.where(spike, spikes, rng.normal(0, prices.noise_sd, len(clock)))
    return da, np.clip(da * (1 + epsilon), prices.floor, prices.cap), clock


def assert_recovers(found, truth):
    """Within about four standard errors of 1,000 days."""
    assert found.spike_location == pytest.approx(truth.spike_location, abs=0.2 * truth.spike_scale)
    assert found.spike_scale == pytest.approx(truth.spike_scale, rel=0.15)
    assert found.noise_sd == pytest.approx(truth.noise_sd, rel=0.03)
    assert found.spike_probability == pytest.approx(np.broadcast_to(truth.spike_probability, 24), abs=0.06)


@pytest.mark.parametrize(
    "truth",
    [
        Prices(),
        Prices(spike_location=2.5),
        Prices(spike_location=-0.8, spike_scale=0.2, spike_probability=0.15),
        Prices(spike_location=2.5, spike_scale=0.5, floor=10, cap=250),
    ],
    ids=["the paper's", "high spikes", "dips", "half of the spikes clipped"],
)
def test_known_parameters_are_recovered(truth):
    found = fit_spikes(*simulated(truth, 1000)).prices
    assert_recovers(found, truth)
    assert (found.floor, found.cap) == (truth.floor, truth.cap)


def test_prices_without_spikes_give_none():
    found = fit_spikes(*simulated(Prices(spike_probability=0), 100)).prices
    assert found.spike_probability == (0,) * 24
    assert found.noise_sd == pytest.approx(0.1, rel=0.05)


def test_an_offset_in_ordinary_hours_is_not_taken_for_spikes():
    da, rt, clock = simulated(Prices(spike_location=0.6), 1000)
    fitted = fit_spikes(da, rt - 0.1 * da, clock)
    assert fitted.prices.noise_mean == pytest.approx(-0.1, abs=0.003)
    assert_recovers(fitted.prices, Prices(spike_location=0.5))


def test_no_nearby_parameters_are_more_likely():
    da, rt, clock = simulated(Prices(spike_location=1, spike_scale=0.3, floor=20, cap=220), 200)

    def log_likelihood(prices):
        spike = np.array(prices.spike_probability)[clock]
        parts = stats.cauchy(prices.spike_location, prices.spike_scale), stats.norm(prices.noise_mean, prices.noise_sd)
        epsilon = rt / da - 1
        cauchy, normal = (
            np.select([rt >= 220, rt <= 20], [part.sf(epsilon), part.cdf(epsilon)], part.pdf(epsilon)) for part in parts
        )
        return np.log(spike * cauchy + (1 - spike) * normal).sum()

    fitted = fit_spikes(da, rt, clock, floor=20, cap=220)
    found = fitted.prices
    for key in ("spike_location", "spike_scale", "noise_sd", "spike_probability"):
        for factor in (0.99, 1.01):
            nearby = found.model_copy(update={key: np.multiply(getattr(found, key), factor)})
            assert log_likelihood(nearby) < log_likelihood(found)


def test_day_ahead_prices_near_or_below_zero_are_left_out():
    da, rt, clock = simulated(Prices(), 1000)
    da[::101] = np.resize([0, 0.01, -20], len(da[::101]))
    fitted = fit_spikes(da, rt, clock)
    assert fitted.hours_left_out == len(da[::101])
    assert_recovers(fitted.prices, Prices())


def test_the_cap_widens_to_hold_the_data():
    da, rt, clock = simulated(Prices(spike_probability=0), 30)
    rt[5] = 5000
    assert fit_spikes(da, rt, clock).prices.cap == 5000


def test_the_model_beside_the_data_matches_where_the_model_is_true():
    fitted = fit_spikes(*simulated(Prices(spike_location=1, spike_scale=0.2, noise_mean=-0.1, floor=0, cap=200), 1000))
    for data, model, tolerance in [
        (*fitted.quantiles([0.01, 0.1, 0.5, 0.95, 0.99]), 0.04),
        (*fitted.shares_above(0.2), 0.02),
        (*fitted.means(), 0.005),
    ]:
        assert model == pytest.approx(data, abs=tolerance)


def test_what_cannot_be_fitted_is_refused():
    da, rt, clock = simulated(Prices(), 10)
    with pytest.raises(InputError, match="only 3 shared days"):
        fit_spikes(da[:72], rt[:72], clock[:72])
    with pytest.raises(InputError, match="mostly equal"):
        fit_spikes(da, da, clock)
    with pytest.raises(InputError, match="cap above the floor"):
        fit_spikes(da, rt, clock, floor=100, cap=50)


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False)


def save(path, first, zone=None, **columns):
    frame = pd.DataFrame(columns)
    frame.set_index(pd.date_range(first, periods=len(frame), freq="h", tz=zone, name="time")).to_csv(path)
    return path


def test_the_command_pairs_the_days_and_writes_a_scenario(tmp_path):
    da, rt, clock = simulated(Prices(spike_location=2.5), 60)
    files = save(tmp_path / "da.csv", "2024-04-02", lmp=da[24:]), save(tmp_path / "rt.csv", "2024-04-01", lmp=rt)
    out, figure = tmp_path / "fitted.toml", tmp_path / "fit.html"
    assert "quantile" in fit(*files, "--out", out, "--figure", figure).stdout
    assert load_scenario(out).prices == fit_spikes(da[24:], rt[24:], clock[24:]).prices
    assert "The fitted spike model" in figure.read_text(encoding="utf-8")
    with pytest.raises(InputError, match="exists already"):
        fit(*files, "--out", out)

    both = save(tmp_path / "both.csv", "2024-04-02", da=da[24:], rt=rt[24:])
    printed = fit(both, both, "--column", "da", "--rt-column", "rt").stdout
    assert printed.splitlines()[1:] == out.read_text().splitlines()[1:]


def test_files_in_different_zones_are_paired_by_the_instant(tmp_path):
    da, rt, _ = simulated(Prices(), 20)
    local = save(tmp_path / "da.csv", "2024-04-01", "Europe/Oslo", lmp=da)
    expected = fit(local, save(tmp_path / "rt.csv", "2024-04-01", "Europe/Oslo", lmp=rt)).stdout
    utc = save(tmp_path / "rt.csv", "2024-03-31 22:00", "UTC", lmp=rt)
    assert fit(local, utc).stdout == expected

    unzoned = save(tmp_path / "da.csv", "2024-04-01", lmp=da)
    with pytest.raises(InputError, match=r"da.csv names no time zone and rt.csv is in UTC.*--timezone"):
        fit(unzoned, utc)
    assert fit(unzoned, utc, "--timezone", "Europe/Oslo").stdout == expected
    unmarked = save(tmp_path / "rt.csv", "2024-03-31 22:00", lmp=rt)
    assert fit(unzoned, unmarked, "--timezone", "Europe/Oslo", "--rt-written-in", "UTC").stdout == expected


def test_files_without_a_common_day_are_refused(tmp_path):
    da, rt, _ = simulated(Prices(), 10)
    with pytest.raises(InputError, match="no complete day in common"):
        fit(save(tmp_path / "da.csv", "2024-04-01", lmp=da), save(tmp_path / "rt.csv", "2023-04-01", lmp=rt))


def test_the_scenario_has_the_files_currency_and_says_whose_price_level_it_keeps(tmp_path):
    da, rt, _ = simulated(Prices(), 30)
    euros = save(tmp_path / "da.csv", "2024-04-01", price_eur=da)
    result = fit(euros, save(tmp_path / "rt.csv", "2024-04-01", price=rt), "--out", tmp_path / "fitted.toml")
    assert load_scenario(tmp_path / "fitted.toml").prices.currency == "EUR"
    assert "keeps the paper's price level" in (tmp_path / "fitted.toml").read_text()
    assert f"whose mean is {da.mean():.2f} EUR" in result.stderr
    with pytest.raises(InputError, match=r"da.csv is in EUR, but rt.csv is in GBP"):
        fit(euros, save(tmp_path / "rt.csv", "2024-04-01", price_gbp=rt))


def test_heavy_tailed_noise_is_not_passed_off_as_spikes(tmp_path):
    da, rt, clock = simulated(Prices(), 200)
    assert not fit_spikes(da, rt, clock).spikes_are_noise
    noisy = da * (1 + 0.1 * np.random.default_rng(1).standard_t(2, len(da)))
    files = save(tmp_path / "da.csv", "2024-04-01", lmp=da), save(tmp_path / "rt.csv", "2024-04-01", lmp=noisy)
    assert "Warning: the fitted spikes are ordinary noise" in fit(*files).stderr


def test_a_year_of_pjm_prices(data, tmp_path):
    files = [next(data.glob(f"prices/pjm_{market}_*")) for market in ("da", "rt")]
    result = fit(*files, "--out", tmp_path / "aldene.toml")
    assert "Fitted to 8,736 hours" in result.stdout
    assert "Warning" not in result.stderr
    prices = load_scenario(tmp_path / "aldene.toml").prices
    assert (prices.spike_location, prices.spike_scale, prices.noise_sd) == pytest.approx(
        (0.467, 0.308, 0.188), abs=0.002
    )


SMALL = {"fleet": {"lots": 500, "arrivals_per_day": 4, "planning": "pooled"}, "day_ahead": {"patterns": 1}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    vary, folder = {"mu2": [0.25, 2.5]}, tmp_path_factory.mktemp("study")
    return sweep(SMALL, vary, 40, policies=["flat", "on-arrival"], workers=1, out=folder)


def test_a_study_gives_back_the_parameters_that_were_set(study, tmp_path):
    printed = fit(study.folder, "--out", tmp_path / "fit.csv").stdout
    table, p_s = pd.read_csv(tmp_path / "fit.csv"), np.mean(Prices().spike_probability)
    assert table["policy"].tolist() == ["flat", "on-arrival"] * 2
    assert ((table["p_s_low"] < p_s) & (p_s < table["p_s_high"]) & (table["p_s_high"] < 1.5 * p_s)).all()
    assert table["prices.spike_location"].between(table["mu2_low"], table["mu2_high"]).all()
    assert (table["mu2_high"] - table["mu2_low"] < 0.05).all()
    assert "maximum likelihood" in printed and f"{table['p_s'][0]:.4f}" in printed


def test_a_threshold_counts_hours(study, tmp_path):
    assert "more than 80 $/MWh" in " ".join(
        fit(study.folder, "--threshold", 80, "--out", tmp_path / "a.json").stdout.split()
    )
    written, hours = json.loads((tmp_path / "a.json").read_text()), study.hours.query("`prices.spike_location` == 2.5")
    assert (written["estimator"], written["threshold"]) == ("threshold", 80)
    assert written["fits"][-1]["p_s"] == pytest.approx((hours["rt_price"] > hours["da_price"] + 80).mean())


def scarce_prices(rng, days):
    """Four nodes share spikes that come in 3 % of the hours, on outage days that come in spells of four."""
    da = rng.choice([-5.0, 0.0, 30.0, 40.0], (days, 24, 1), p=[0.05, 0.1, 0.45, 0.4]).repeat(4, axis=2)
    rt = da + (rng.random(da.shape) < 0.4) * np.clip(3 * rng.standard_t(2, da.shape), -45, 45)
    spiking = (rng.random(days // 4) < 0.3).repeat(4)[:, None, None] & (rng.random((days, 24, 1)) < 0.1)
    rt = np.where(spiking, np.maximum(da, 30) * (1 + 10 * np.exp(rng.uniform(-1.5, 1.5, (days, 24, 1)))), rt)
    return PricePairs(da.ravel(), rt.ravel(), np.arange(days).repeat(96), -150, 2000)


def test_intervals_cover_where_nodes_and_days_share_spikes_and_the_likelihood_fails():
    rng, mean = np.random.default_rng(0), partial(mean_interval, dependent=True)
    found = [ThresholdEstimator(50)(scarce_prices(rng, 200), mean) for _ in range(150)]
    assert 0.9 <= np.mean([one.probability[1] < 0.03 < one.probability[2] for one in found]) < 1
    assert 0.9 <= np.mean([one.location[1] < 10 < one.location[2] for one in found]) < 1
    assert LikelihoodEstimator()(scarce_prices(rng, 20), mean).probability[0] > 0.2


def test_few_spikes_give_no_interval_and_none_no_size():
    da, day = np.full(240, 30.0), np.arange(10).repeat(24)
    for estimator in (ThresholdEstimator(50), LikelihoodEstimator()):
        calm = estimator(PricePairs(da, da, day, -150, 2000), mean_interval)
        assert calm.probability[0] == 0 and np.isnan(calm.location).all()
    one_day = ThresholdEstimator(50)(PricePairs(da, da + 300 * (day == 3), day, -150, 2000), mean_interval)
    assert one_day.probability[:2] == (0.1, 0) and one_day.location[0] == 10 and np.isnan(one_day.location[1:]).all()


def test_what_is_no_study_of_simulated_prices_is_refused(study, tmp_path):
    released = Path(__file__).parent / "released/0.1.0"
    for arguments, words in [
        ([released / "nodal-run"], "holds a single day"),
        ([released / "depot-batch"], "no wholesale prices"),
        ([released / "nodal-batch"], "a fit needs 7"),
        ([released / "nodal.toml"], "is one file"),
        ([tmp_path], "holds no manifest.json"),
        ([study.folder, "--figure", tmp_path / "fit.html"], "--figure is for two files"),
        ([study.folder, "--floor", 0], "--floor is for two files"),
        ([study.folder, "--from", "2024-01-01"], "--from is for two files"),
        ([study.folder, "--out", tmp_path / "fit.toml"], "ends in .json or .csv"),
        ([study.folder, "--threshold", "nan"], "Give a positive price"),
        (["da.csv", "rt.csv", "--threshold", 50], "is for the folder of a study"),
    ]:
        with pytest.raises((InputError, ResultsError), match=words):
            fit(*arguments)
    replayed = {"nodes": {node: {"market": "paper-table1"} for node in ("2", "3")}}
    with pytest.raises(ResultsError, match="replays given prices"):
        fit_study(Results(study.manifest | {"scenario": replayed}, study.folder, {}))
