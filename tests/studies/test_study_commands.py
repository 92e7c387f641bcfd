"""`gridlot batch` and `gridlot sweep` as a user types them."""

import pytest

from gridlot.results import open_results
from gridlot.scenarios.basics import progress

pytestmark = pytest.mark.usefixtures("shared_clearings")


def test_batch_prints_savings_and_no_progress_into_a_pipe(gridlot, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_AFTER_SECONDS", 3600)  # short work, however busy the machine
    status, output, errors = gridlot("batch --days 3 --format csv --seed 7 --audit 0.02 --no-report")
    (folder,) = (tmp_path / "runs").iterdir()
    assert (status, errors) == (0, "")
    assert all(words in output for words in ("3 days, seed 7", "Saving against flat", "Audit:", folder.name))
    assert (folder / "hours.csv").exists()

    assert gridlot(f"batch --days 5 --seed 7 --resume --out {folder}")[0] == 0
    assert (folder / "report.html").exists()
    assert len((folder / "days.csv").read_text().splitlines()) == 1 + 5 * 3 * 2


def test_sweep_reads_numbers_words_and_lists(gridlot):
    varied = "--vary mu2=.25,2 --vary fleet.planning=pooled,per-vehicle --vary tariffs.peak_hours=[1,2],[3]"
    status, output, _ = gridlot(f"sweep {varied} --days 1 --policy tou --policy flat --out s --no-report")
    assert status == 0
    assert "at each of 8 points" in output
    assert list(open_results("s").manifest["varied"].values()) == [
        [0.25, 2.0],
        ["pooled", "per-vehicle"],
        ["[1, 2]", "[3]"],
    ]


def test_a_failed_day_gives_status_1_and_the_other_days(gridlot, monkeypatch):
    monkeypatch.setenv("GRIDLOT_CUE", "raise,2,")
    status, output, errors = gridlot("batch --days 3 --policy study_kit:Cued,flat --out b --no-report")
    assert status == 1
    assert "gridlot run b/scenario.toml --day 2 --policy study_kit:Cued" in output
    assert "days that failed" in errors
    assert open_results("b").days["day"].nunique() == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("batch --days 0", "--days is 0"),
        ("batch --days 1 --policy dynamic,flot", "Did you mean 'flat'"),
        ("batch --days 1 --resume", "--out"),
        ("sweep --days 1 --vary mu2", "KEY=V1,V2"),
        ("sweep --days 1 --vary mu2=1 --vary mu2=2", "varied twice"),
        ("sweep --days 1 --vary prices.spike_locaton=1,2", "spike_location"),
    ],
)
def test_bad_input_gives_status_2_and_leaves_no_folder(gridlot, tmp_path, line, message):
    status, _, errors = gridlot(line)
    assert status == 2
    assert message in errors
    assert not list(tmp_path.glob("runs/*"))
