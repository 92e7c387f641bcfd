"""Whether any drivers stayed out of a policy, and whether the same number did under all policies."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from ..errors import ResultsError
from .measures import Measure

if TYPE_CHECKING:
    from ..storage.store import Results

ENROLMENT = "fleet.enrolment"


class Enrolment(NamedTuple):
    """What is true of any day and node. Folders of earlier releases have every driver enrolled, for no incentive."""

    some_stay_out: bool = False
    pays_incentive: bool = False
    differs_by_policy: bool = False

    @property
    def matters(self) -> bool:
        """Whether the results depend on the keys of enrolment."""
        return self.some_stay_out or self.pays_incentive


_found: "WeakKeyDictionary[Results, Enrolment]" = WeakKeyDictionary()


def enrolment_of(results: "Results") -> Enrolment:
    """How drivers enrolled in these results."""
    if results not in _found:
        _found[results] = _read(results) if results.has_column("days", "cars_enrolled") else Enrolment()
    return _found[results]


def _read(results: "Results") -> Enrolment:
    keys = [*results.manifest["varied"], "day", "node"]
    stay_out = incentive = differs = False
    for part in results.parts("days", [*keys, "cars", "cars_enrolled", "unenrolled_mwh", "incentive_cost"]):
        stay_out |= bool((part["cars_enrolled"] < part["cars"]).any() or part["unenrolled_mwh"].any())
        incentive |= bool(part["incentive_cost"].any())
        differs = differs or (stay_out and bool((part.groupby(keys)["cars_enrolled"].nunique() > 1).any()))
    return Enrolment(stay_out, incentive, differs)


def is_comparable(results: "Results", measure: Measure) -> bool:
    """Whether a measure counts the same drivers under every policy."""
    return not (measure.of_some_drivers and enrolment_of(results).differs_by_policy)


def require_comparable(results: "Results", measure: Measure) -> None:
    """Refuse a saving that could come from a group's having fewer members."""
    if not is_comparable(results, measure):
        raise ResultsError(
            f"The number of drivers who enrol differs by policy, so a saving in {measure.name} could come from a "
            "smaller group alone. Compare drivers_cost, which counts all drivers. summary() has each group's cost."
        )
