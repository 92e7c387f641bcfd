"""`gridlot fit FOLDER`: p_s and μ2 of a study's simulated prices, in the terminal and in a file."""

import json
import math
from pathlib import Path

from rich.console import Console
from rich.text import Text

from ...results import Results, open_results
from ...results.errors import printable
from ...results.formatting import count, currency, number
from ...results.sections.tables import ResultTable, column, interval_column, policy_labels
from ...results.terminal.tables import text_table
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.progress import showing
from ..study_fit import StudyFit, fit_study

_ROUGH_DAYS = 100


def fit_folder(folder: Path, out: Path | None, threshold: float | None) -> None:
    """Print the estimates, and write them to `out` as JSON or CSV."""
    if out and out.suffix.lower() not in (".json", ".csv"):
        raise InputError(f"--out {out}: the fit of a folder is a table. Name a file that ends in .json or .csv.")
    if threshold is not None and not 0 < threshold < math.inf:
        raise InputError(f"--threshold {threshold:g} is not allowed. Give a positive price per MWh, such as 50.")
    with showing("Fitting"):
        results = open_results(folder)
        fitted = fit_study(results, threshold)
    console = Console(highlight=False)
    console.print(text_table(_table(results, fitted)))
    console.print(Text(f"\n{printable(_definition(results, fitted))}"))
    for note in _notes(results, fitted):
        console.print(Text(f"note: {note}", style="yellow"))
    if out:
        _write(fitted, out)
        print(f"Wrote {out}.")


def _table(results: Results, fitted: StudyFit) -> ResultTable:
    table = fitted.table
    figures = [
        column("p_s", table["p_s"], lambda share: number(share, 4), "p_s"),
        interval_column("95 % interval", table, "p_s", 4, "95 % interval"),
        column("μ2", table["mu2"], lambda size: number(size, 3), "μ2"),
        interval_column("95 % interval", table, "mu2", 3, "95 % interval"),
    ]
    nodes = f"node {printable(fitted.nodes[0])}" if len(fitted.nodes) == 1 else count(len(fitted.nodes), "node")
    title = f"Price spikes in {count(table['days'].max(), 'day')} at {nodes}"
    return ResultTable(title, policy_labels(table, results.manifest["varied"]), figures)


def _definition(results: Results, fitted: StudyFit) -> str:
    if fitted.threshold is None:
        estimator = (
            "Estimator: maximum likelihood of the spike model, in which ε = real-time price / day-ahead price − 1 is "
            "Cauchy in a spike and normal otherwise. p_s is the chance of a spike, as a mean over the hours of the "
            "day, and μ2 the median of ε in one."
        )
    else:
        estimator = (
            "Estimator: a count by threshold. A spike is an hour in which a node’s real-time price is more than "
            f"{fitted.threshold:g} {currency(results)}/MWh above its day-ahead price, and p_s is the share of such "
            "hours. μ2 is the median of real-time price / day-ahead price − 1 in them, without those whose day-ahead "
            "price is below a tenth of the median."
        )
    between = ", and between days" * bool(results.manifest.get("dependent_days"))
    return f"{estimator} The intervals allow for dependence between nodes and between hours{between}."


def _notes(results: Results, fitted: StudyFit) -> list[str]:
    table, manifest = fitted.table, results.manifest
    spiking = table[table["p_s"] > 0]
    notes = {
        f"The study is unfinished: {manifest['days_done']:,} of {manifest['days_asked']:,} days are stored.": (
            not results.finished
        ),
        "Failed days are left out, which may bias the estimates.": manifest["failures"],
        "Where p_s is 0, no spike was found, so there is no μ2 and no interval.": (table["p_s"] == 0).any(),
        "Where μ2 has no interval, spikes came on too few days.": spiking["mu2_low"].isna().any(),
        "Some fitted spikes lie within the ordinary noise, and only give it heavy tails. Their p_s is not the chance "
        "of a high price; to count those, give --threshold.": table["spikes_are_noise"].any(),
        f"With fewer than {_ROUGH_DAYS} days the intervals are rough.": table["days"].min() < _ROUGH_DAYS,
    }
    return [note for note, holds in notes.items() if holds]


def _write(fitted: StudyFit, out: Path) -> None:
    """JSON has no NaN and no infinity, so there a missing value and an open end are both null."""
    how = {"estimator": fitted.estimator, "threshold": fitted.threshold}
    if out.suffix.lower() == ".csv":
        fitted.table.assign(**how).to_csv(out, index=False)
    else:
        fits = json.loads(fitted.table.to_json(orient="records", double_precision=15))
        out.write_text(json.dumps(how | {"nodes": fitted.nodes, "fits": fits}, indent=2) + "\n", encoding="utf-8")
