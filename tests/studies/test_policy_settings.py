"""Studies that compare, vary, record and resume settings of policies."""

import sys

import numpy as np
import pytest
from study_kit import assert_same_tables, edit_manifest, small

from gridlot.market.policies import Decision, Policy, TimeOfUse
from gridlot.results import ResultsError, open_results
from gridlot.results.storage.manifest import policies_using
from gridlot.scenarios import InputError
from gridlot.simulator import batch, run, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

MODULE = """
from pathlib import Path
from gridlot.market.policies import Decision, Policy

Path("ran").touch()

class Fixed(Policy):
    level: float = 90
    extra: float = 0

    def decide(self, hour):
        return Decision(self.level + self.extra, neutral=False)
"""
CAUTIOUS = "--set policies.cautious.use=fixed_price:Fixed --set policies.cautious.level=80"


class Fixed(Policy):
    level: float = 90

    def decide(self, hour):
        return Decision(100 / (self.level > 0) and self.level, neutral=False)


class Trained(Fixed):
    def __init__(self, weights):
        self.weights = weights

    def decide(self, hour):
        return Decision(self.weights.sum(), neutral=False)


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (file := tmp_path / "fixed_price.py").write_text(MODULE)
    yield file
    sys.modules.pop("fixed_price", None)


def prices(results, *keys):
    return results.hours.groupby([*keys, "policy"], observed=True)["price"].mean().to_dict()


def test_two_rates_are_compared_in_one_batch_and_recorded():
    tables = {"steep": {"use": "tou", "peak_markup": 1}, "cheap": {"use": "flat"}, "oracle": {"use": "hindsight"}}
    results = batch(small(policies=tables), 1, policies=["steep", "cheap", "tou", "oracle"])
    alone = batch(small(**{"tariffs.peak_markup": 1}), 1, policies=["tou"])
    assert results.hours.query("policy == 'steep'")["price"].tolist() == alone.hours["price"].tolist()
    assert prices(results)["steep"] > prices(results)["tou"]
    manifest = results.manifest
    parameters = {"flat_markup": 0, "peak_markup": 1, "peak_hours": [13, 14, 15, 16, 17, 18]}
    assert manifest["policy_settings"]["steep"] == {"use": "tou", "parameters": parameters, "varied": {}}
    assert (manifest["baseline"], manifest["foreseeing"], "plugins" in manifest) == ("cheap", ["oracle"], False)
    assert policies_using(manifest, "tou") == ["steep", "tou"]


def test_a_renamed_policy_is_audited():
    results = batch(small(**{"policies.mine.use": "dynamic"}), 1, policies=["mine"], audit=0.05)
    assert results.hours["audited"].any()


def test_a_sweep_varies_a_named_instance_on_workers():
    policies = [Fixed(name="mine"), Trained(np.full(2, 35.0)), baseline := Fixed(level=60)]
    results = sweep(small(), {"policies.mine.level": [80, 95]}, 1, policies=policies, baseline=baseline, workers=2)
    assert prices(results, "policies.mine.level") == {
        (level, name): price
        for level in (80, 95)
        for name, price in {"mine": level, "Trained": 70, "Fixed(level=60)": 60}.items()
    }
    assert results.manifest["baseline"] == "Fixed(level=60)"
    assert results.manifest["policy_settings"]["mine"]["varied"] == {"level": [80, 95]}


def test_a_varied_policy_joins_the_default_ones_and_a_class_needs_no_table():
    assert "tou" in sweep(small(), {"policies.tou.peak_markup": [0]}, 1).manifest["policies"]
    results = sweep(small(), {"policies.Fixed.level": [70, 80]}, 1, policies=[Fixed])
    assert list(prices(results, "policies.Fixed.level").values()) == [70, 80]


@pytest.mark.parametrize(
    ("vary", "policies", "message"),
    [
        ({"policies.tou.peak_markup": [1, -5]}, ["tou"], r"policies\.tou\.peak_markup: -5 is not allowed"),
        ({"policies.tou.peak_markup": [1, 2]}, ["flat"], "not among the policies .* Add it to --policy"),
        ({"policies.tuo.peak_markup": [1, 2]}, None, "Did you mean 'tou'"),
        ({"mu2": [1, 2]}, {"a": Fixed()}, "are a list"),
        ({"policies.a.use": ["tou", "cpp"]}, [TimeOfUse(name="a")], "use cannot be varied"),
        ({"policies.Trained.level": [1, 2]}, [Trained(np.ones(2))], "holds more than them"),
    ],
)
def test_a_sweep_that_would_fail_or_stay_flat_is_refused_at_once(vary, policies, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(small(), vary, 1, policies=policies, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_tables_and_keys_without_effect_get_a_note():
    tables = {"idle": {"use": "absent:Policy"}, "steep": {"use": "tou", "peak_markup": 1}}
    keys = {"policies": tables, "tariffs.peak_markup": 2, "tariffs.peak_hours": [3], "operator.policy": "steep"}
    assert run(small(**keys), solver="curve").manifest["notes"] == [
        "[policies.idle] has no effect unless named with --policy.",
        "tariffs.peak_markup has no effect on steep, whose own parameter takes its place.",
    ]


def test_the_scenario_of_a_run_with_an_instance_runs_it_again():
    first = run(small(**{"policies.tou.flat_markup": 5}), policy=TimeOfUse(peak_hours=[9], name="tou"), solver="curve")
    assert first.manifest["policy_settings"]["tou"]["parameters"]["flat_markup"] == 0
    assert_same_tables(first, run(first.manifest["scenario"]))


def test_instances_resume_from_python_or_from_the_stored_scenario(tmp_path):
    policies = [Fixed(level=80.5), TimeOfUse(peak_markup=1, name="steep")]
    batch(small(), 1, policies=policies, out=tmp_path)
    batch(small(), 2, policies=policies, out=tmp_path, resume=True)
    resumed = batch(tmp_path / "scenario.toml", 3, out=tmp_path, resume=True)
    assert_same_tables(resumed, batch(small(), 3, policies=policies))
    with pytest.raises(InputError, match=r"policies\.steep\.peak_markup was 1\.0 and is now 2\.0"):
        batch(small(), 4, policies=[policies[0], TimeOfUse(peak_markup=2, name="steep")], out=tmp_path, resume=True)


def test_an_instance_with_other_weights_is_not_resumed(tmp_path):
    batch(small(), 1, policies=[Trained(np.ones(2))], out=tmp_path)
    assert batch(small(), 2, policies=[Trained(np.ones(2))], out=tmp_path, resume=True).manifest["days_done"] == 2
    with pytest.raises(InputError, match="the plug-in Trained has changed"):
        batch(small(), 3, policies=[Trained(np.zeros(2))], out=tmp_path, resume=True)


def test_resume_finds_a_table_again_and_names_what_changed(gridlot, module):
    command = f"batch {CAUTIOUS} --out study --no-report --resume"
    assert gridlot(f"{command} --days 1 --policy cautious")[0] == gridlot(f"{command} --days 2")[0] == 0
    assert "policies.cautious.level was 80 and is now 85" in gridlot(f"{command} --set policies.cautious.level=85")[2]
    for old, new, cause in (
        ("= 0", "= 1", "its parameter extra was 0 and is now 1"),
        (" + ", " - ", "or a base class"),
    ):
        module.write_text(MODULE.replace(old, new))
        sys.modules.pop("fixed_price")
        status, _, errors = gridlot(command)
        assert (status, "plug-in cautious has changed" in errors, cause in errors) == (2, True, True)


def test_a_table_that_only_the_folder_names_is_never_imported(gridlot, module, tmp_path):
    results = batch(small(**{"policies.cautious.use": "flat"}), 1, policies=["cautious"], out=tmp_path / "sent")
    scenario = results.manifest["scenario"] | {"policies": {"cautious": {"use": "fixed_price:Fixed"}}}
    settings = {"cautious": {"use": "fixed_price:Fixed", "parameters": {}}}
    edit_manifest(results.folder, scenario=scenario, policy_settings=settings)
    for more in ("", "--set policies.cautious.use=flat"):
        assert gridlot(f"batch --resume --out sent {more}")[0] == 2
    assert (gridlot("show sent")[0], (tmp_path / "ran").exists()) == (0, False)
    edit_manifest(results.folder, policy_settings={"cautious": 1})
    with pytest.raises(ResultsError, match="policy_settings"):
        open_results(results.folder)


def test_the_command_that_reruns_a_failed_day_has_the_same_setting(gridlot, tmp_path):
    with pytest.warns(RuntimeWarning, match="failed"):
        results = sweep(small(), {"policies.a.level": [0, 1]}, 1, policies=[Fixed(name="a")], out=tmp_path / "out")
    (failure,) = results.manifest["failures"]
    status, _, errors = gridlot(failure["rerun"].removeprefix("gridlot "))
    assert (status != 0, "Policy 'a', day 1" in errors, "ZeroDivisionError" in errors) == (True, True, True)
