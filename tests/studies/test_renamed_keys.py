"""Studies under both names of one key: `fleet.arrivals_per_day`, and `fleet.spaces`, which stored scenarios use."""

import shlex

import pytest
from study_kit import Cued, assert_same_tables, small

from gridlot.results import open_results
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch, sweep
from gridlot.simulator.studies import FailedDaysWarning

pytestmark = pytest.mark.usefixtures("shared_clearings")

NAMES = ["arrivals_per_day", "spaces"]
OPTIONS = {"policies": [Cued], "workers": 1}


@pytest.mark.parametrize("table", ["fleet", "nodes.2.fleet", 'fleet.kinds."a.b"'])
@pytest.mark.parametrize(("first", "second"), [NAMES, NAMES[::-1]])
def test_a_sweep_resumes_under_the_other_name_and_keeps_its_column(tmp_path, table, first, second):
    sweep(small(), {f"{table}.{first}": [2, 3]}, 1, out=tmp_path, **OPTIONS)
    resumed = sweep(small(), {f"{table}.{second}": [2, 3]}, 2, out=tmp_path, resume=True, **OPTIONS)
    assert resumed.manifest["varied"] == {f"{table}.{first}": [2, 3]}
    assert resumed.days.query("node == '2'")["cars"].tolist() == [4000, 6000] * 2
    assert_same_tables(resumed, sweep(small(), {f"{table}.{first}": [2, 3]}, 2, **OPTIONS))
    with pytest.raises(InputError, match=r"--vary was .*\[2, 3\].* and is now .*\[2, 4\]"):
        sweep(small(), {f"{table}.{second}": [2, 4]}, 3, out=tmp_path, resume=True, **OPTIONS)


@pytest.mark.parametrize("name", NAMES)
def test_a_batch_resumes_under_either_name_and_a_refusal_gives_both(tmp_path, name):
    def resume(cars):
        return batch(load_scenario(small(), {f"fleet.{name}": cars}), 2, out=tmp_path, resume=True, **OPTIONS)

    batch(small(), 1, out=tmp_path, **OPTIONS)
    with pytest.raises(InputError, match=r"fleet.arrivals_per_day \(stored as fleet.spaces\) was 30 and is now 31"):
        resume(31)
    assert resume(30).manifest["days_done"] == 2


@pytest.mark.parametrize("name", NAMES)
def test_the_command_for_a_failed_day_reruns_its_point(gridlot, monkeypatch, name):
    with monkeypatch.context() as patch, pytest.warns(FailedDaysWarning):
        patch.setenv("GRIDLOT_CUE", "raise,2,")
        (failure,) = sweep(small(), {f"fleet.{name}": [3]}, 2, out="study", **OPTIONS).manifest["failures"]
    assert failure["rerun"].endswith(f"--set fleet.{name}=3")
    assert gridlot(f"{' '.join(shlex.split(failure['rerun'])[1:])} --no-report --out alone")[0] == 0
    assert open_results("alone").days["cars"].tolist() == [6000, 6000]


def test_varying_both_names_is_refused(gridlot, tmp_path):
    both = "sweep --days 1 --vary fleet.spaces=2,3 --vary fleet.arrivals_per_day=4 --out study --no-report"
    status, _, errors = gridlot(both)
    assert (status, "two names of one key" in errors, (tmp_path / "study").exists()) == (2, True, False)
    sweep(small(), {"fleet.spaces": [2, 3]}, 1, out="study", **OPTIONS)
    status, _, errors = gridlot(f"{both} --resume")
    assert (status, "varied twice" in errors) == (2, True)
