"""`Overview`, and the order of its cautions: first those that could change the conclusion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...comparison import all_nodes, lead_policy, lead_savings
from ...statistics import BILL, lead_measure
from ...storage.store import Results
from ..cautions import Caution, CautionTopic, cautions_on
from ..cautions.explanations import explanations
from ..cautions.sampling import dominant_days, few_days, interval_cautions
from ..cautions.undelivered_energy import day_energy_cautions, study_energy_cautions
from ..registry import applicable_sections

MOST_LEADING = 2
_VERY_FEW_DAYS = 30

Fact = tuple[str, str]
"""A key figure, and what it is."""


@dataclass(frozen=True)
class Overview:
    """The answer in one sentence, and how far to trust it."""

    subject: str
    headline: str
    lede: str = ""
    facts: Sequence[Fact] = ()
    cautions: Sequence[str] = ()
    """What could change the conclusion, the most important first."""
    further_cautions: Sequence[str] = ()
    """The lesser cautions, which a page folds away."""


def ordered_cautions(results: Results) -> tuple[list[str], list[str]]:
    """At most two cautions that could change the conclusion, and then all others."""
    found = all_cautions(results)
    leading = list(dict.fromkeys(caution.text for caution in found if caution.serious))
    rest = dict.fromkeys([*leading[MOST_LEADING:], *(caution.text for caution in found if caution.text not in leading)])
    return leading[:MOST_LEADING], list(rest)


def all_cautions(results: Results) -> list[Caution]:
    """The cautions of every section and those on the results as a whole, by topic."""
    found = [caution for section in applicable_sections(results) for caution in section.cautions()]
    if results.has("days"):
        found += day_energy_cautions(results) if results.manifest["kind"] == "run" else _study_cautions(results)
        found += explanations(results)
    return sorted(found, key=lambda caution: caution.topic)


def _study_cautions(results: Results) -> Iterator[Caution]:
    yield from study_energy_cautions(results)
    table = all_nodes(lead_savings(results))
    best = all_nodes(table, lead_policy(results))
    if len(best) and lead_measure(results) != BILL:
        dominated, days = bool(best["expected_dominated"].any()), best["days"].max()
        yield from cautions_on(CautionTopic.SAMPLE_SIZE, dominant_days(table), serious=dominated)
        if days > 1:
            yield from cautions_on(CautionTopic.SAMPLE_SIZE, few_days(table), serious=days < _VERY_FEW_DAYS)
    yield from cautions_on(CautionTopic.INTERVALS, interval_cautions(results, table))
