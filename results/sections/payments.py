"""Who pays under each policy, who saves, and what an enrolled driver keeps."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ..comparison import baselines, driver_table, payment_days, payment_means, with_delivered_share, with_shortfall_cost
from ..figures.payments import payment_quantities, sweep_payments
from ..figures.sweep import sweep_keys
from ..formatting import count, currency, delivered_text, interval_text, key_name, number, two_decimals, worst_setting
from ..statistics import baseline_of, lead_measure
from ..statistics.designs import asked_measure
from ..statistics.enrolment import ENROLMENT, Enrolment, enrolment_of
from ..statistics.payments import STAYS_A_YEAR, payment_savings, sampled_like
from ..statistics.shortfall import has_shortfall_cost
from ..storage.manifest import policies_using
from .base import Charts, Section
from .cautions import Caution, CautionTopic
from .cautions.sampling import FEW_DAYS
from .tables import ResultColumn, ResultTable, column, delivered_column, interval_headings, policy_labels
from .wording import notes_on_policies, policy_knowledge, shortfall_apart

_ASSUMED = (
    "Who enrols follows from the scenario’s enrolment, reluctance and incentive. They are assumptions to sweep, not "
    "estimates of real drivers."
)
_CENTS_BELOW = 1000
"""A table whose sums are all below this gives them to the cent."""
_MUCH_ENERGY = 0.01
"""A gap between two shares of the energy delivered that is large enough to matter."""


class WhoPaysSection(Section):
    """Each party's daily cost, in columns that add up. Drivers are two parties if some of them stay out."""

    key, title, needs_column = "who", "Who pays", "drivers_cost"
    on_explore_page = True

    @property
    def _enrolment(self) -> Enrolment:
        return enrolment_of(self.results)

    @cached_property
    def _sweeps_terms(self) -> bool:
        """Whether a sweep varies who enrols, or what they are charged."""
        return any(
            key.startswith(("tariffs.", "policies.")) or key.endswith((".enrolment", ".reluctance"))
            for key in self.varied
        )

    @cached_property
    def _shows_drivers(self) -> bool:
        """Whether to show what an enrolled driver keeps. If all are enrolled, only the page of a market study does."""
        if not self.results.has_column("days", "cars_enrolled"):
            return False
        return self._enrolment.matters or (not self.brief and self.presentation.buys_wholesale)

    @cached_property
    def _passes_on_bill(self) -> bool:
        """Whether drivers share a utility's demand and fixed charges under any policy."""
        manifest = self.results.manifest
        return bool(manifest.get("billed") and (manifest.get("sites_only") or policies_using(manifest, "tariff")))

    @property
    def _has_year(self) -> bool:
        """A single day can carry a whole month's charges, and then says nothing of a year."""
        return not (self._passes_on_bill and self.results.manifest["kind"] == "run")

    def is_shown(self) -> bool:
        """Always if enrolment matters, and otherwise not if only drivers pay.

        A day's report has the settlement instead, and the terminal has room only for a sweep of the terms.
        """
        if self._enrolment.matters:
            return True
        wanted = (self._sweeps_terms or not self.varied) if self.brief else self.results.manifest["kind"] != "run"
        return wanted and bool(payment_means(self.results)["others_cost"].abs().max() >= 0.005)

    def text(self) -> list[str]:
        shown, matters = self.presentation, self._enrolment.matters
        sharing = [shown.cost_sharing, *[shown.enrolment_sharing] * matters, shown.payers_note]
        sharing += [*notes_on_policies(self.results, shown.payment_notes), *[_ASSUMED] * matters]
        savings = ["The parties’ costs add up, apart from rounding.", *shortfall_apart(self.results)]
        if baselines(self.results) or self._has_no_enrolment:
            savings.append("Savings are plain means over the same days.")
        if baselines(self.results) and self._enrolment.some_stay_out:
            savings.append("They count all drivers together, since the number who enrol can differ by policy.")
        paragraphs = (sharing, [*savings, *self._notes(), policy_knowledge(self.results)])
        return [" ".join(filter(None, sentences)) for sentences in paragraphs]

    def assumptions(self) -> list[str]:
        notes = [*self._notes(), policy_knowledge(self.results)] if self._enrolment.matters else []
        return [*shortfall_apart(self.results), *notes]

    def _notes(self) -> Iterator[str]:
        if self._enrolment.pays_incentive:
            yield "Enrolled drivers’ cost is net of the incentive."
            if baselines(self.results):
                yield (
                    f"Every policy pays it, so a saving against {baseline_of(self.results)} does not show its cost. "
                    f"For that, compare with {ENROLMENT} = 0."
                )
        if self._shows_drivers:
            days = int(payment_means(self.results)["days"].min())
            few = f", extrapolated from only {count(days, 'day')}" * (days < FEW_DAYS)
            yield "What an enrolled driver keeps is against the flat price, and counts any incentive and wear."
            if self._passes_on_bill:
                yield "Under a utility’s bill they share its demand and fixed charges, which the flat price leaves out."
            elif self._enrolment.some_stay_out and (payment_means(self.results)["enrolled_saving"] <= -0.005).any():
                yield (
                    "It can be negative: drivers enrol for what shifting saves at the announced prices, and those can "
                    "come to more than the flat price."
                )
            if self._has_year:
                yield f"A year is {STAYS_A_YEAR} stays{few}."

    def cautions(self) -> Iterator[Caution]:
        if (asked := asked_measure(self.results)) != (lead := lead_measure(self.results)):
            text = (
                f"The number of drivers who enrol differs by policy, so a saving in {asked.title} could come from a "
                f"smaller group alone. These results are in {lead.title} instead, which counts all drivers."
            )
            yield Caution(CautionTopic.OTHER_MEASURE, text, serious=True)
        if self._enrolment.matters:
            yield Caution(CautionTopic.ASSUMED_BEHAVIOUR, _ASSUMED, serious=True)
        if self._enrolment.some_stay_out:
            yield from self._crowded_out()

    def _crowded_out(self) -> Iterator[Caution]:
        """That enrolled cars get less of their energy than the share for all cars suggests, if they do."""
        table = with_delivered_share(self.results, payment_means(self.results))
        table = table[table["enrolled_delivered_share"] < table["delivered_share"] - _MUCH_ENERGY]
        if len(table):
            row = table.sort_values("enrolled_delivered_share").iloc[0]
            text = (
                f"Under {row['policy']}{worst_setting(self.results)}, enrolled cars get "
                f"{delivered_text(row['enrolled_delivered_share'])} % of the energy that they ask for, and all cars "
                f"{delivered_text(row['delivered_share'])} %. Cars that stay out come first within a lot’s limit."
            )
            yield Caution(CautionTopic.UNDELIVERED_ENERGY, text, serious=True)

    def charts(self) -> Charts | None:
        results = self.results
        wanted = self._sweeps_terms or (self.varied and self._enrolment.matters)
        if not (wanted and results.has_column("days", "cars_enrolled")):
            return None
        keys = {key_name(key): key for key in sweep_keys(results)}
        return Charts(
            lambda name: [sweep_payments(results, quantity, keys[name]) for quantity in payment_quantities(results)],
            {"Along": list(keys)},
        )

    def tables(self) -> list[ResultTable]:
        tables = [self._payments()]
        if baselines(self.results) and not self.brief:
            tables.append(self._savings(baseline := baseline_of(self.results), {"policy": baseline}))
        if self._has_no_enrolment:
            tables.append(self._savings("the same policy with nobody enrolled", {ENROLMENT: 0}, in_all=True))
        if self._shows_drivers:
            tables.append(self._drivers())
        return [table for table in tables if table.rows]

    @property
    def _has_no_enrolment(self) -> bool:
        """Whether a sweep has points at which nobody is offered the policy."""
        return 0 in self.results.manifest["varied"].get(ENROLMENT, ())

    def _payments(self) -> ResultTable:
        table, unit = with_delivered_share(self.results, payment_means(self.results)), currency(self.results)
        drivers = {"drivers_cost": "Drivers"}
        if self._enrolment.some_stay_out:
            drivers = {"enrolled_cost": "Enrolled drivers", "unenrolled_cost": "Other drivers"}
        total, in_all = self.presentation.paid_in_all
        first, *others = {**drivers, **self.presentation.payers}.items()
        headings = dict([first, *((name, f"+ {payer}") for name, payer in others), (total, f"= {in_all}")])
        form = partial(number, digits=_digits(table[list(headings)]))
        figures = [column(heading, table[name], form, _short(heading)) for name, heading in headings.items()]
        if self._enrolment.pays_incentive:
            figures.append(column("Incentive, counted in these", table["incentive_cost"], form, detail=True))
        if has_shortfall_cost(self.results):
            shortfall = with_shortfall_cost(self.results, table)["shortfall_cost"]
            figures.append(column("Shortfall, not in these", shortfall, form, detail=True))
        title = f"Who pays at all nodes, {unit} a day"
        return ResultTable(title, policy_labels(table, self.varied), [*figures, delivered_column(table)])

    def _savings(self, name: str, against: Mapping[str, Any], *, in_all: bool = False) -> ResultTable:
        """Against the baseline, other sections have the saving in all. The terminal has no room for it."""
        table = with_delivered_share(self.results, payment_savings(payment_days(self.results), against))
        headings = {"drivers_cost": "All drivers" if self._enrolment.some_stay_out else "Drivers"}
        headings |= {party: payer.removesuffix("’s loss") for party, payer in self.presentation.payers.items()}
        if in_all and not self.brief:
            headings[self.presentation.paid_in_all[0]] = "In all"
        digits, figures = _digits(table[list(headings)]), []
        for party, heading in headings.items():
            figures.append(column(heading, table[party], partial(number, digits=digits)))
            figures.append(self._intervals(table, party, digits))
        title = f"Who saves against {name}, {currency(self.results)} a day"
        return ResultTable(title, policy_labels(table, self.varied), [*figures, delivered_column(table)])

    def _drivers(self) -> ResultTable:
        table, unit, enrolment = driver_table(self.results), currency(self.results), self._enrolment
        figures = []
        if enrolment.some_stay_out:
            figures.append(column("Drivers enrolled, %", table["enrolled_share"], delivered_text, "enrolled,\n%"))
        if enrolment.pays_incentive:
            form = partial(number, digits=_digits(table[["incentive_cost"]]))
            figures.append(column("Incentives paid a day", table["incentive_cost"], form, "incentives\na day"))
        figures += [
            column("Pays a stay", table["enrolled_per_stay"], two_decimals, detail=True),
            column(
                "Keeps a stay", table["per_stay"], partial(number, digits=3), "keeps\na stay", detail=bool(self.varied)
            ),
        ]
        if self._has_year:
            heading, digits = f"Keeps a year of {STAYS_A_YEAR} stays", 2 if table["per_year"].abs().max() < 100 else 0
            figures.append(column(heading, table["per_year"], partial(number, digits=digits), "keeps\na year"))
            figures.append(self._intervals(table, "per_year", digits))
        delivered = delivered_column(with_delivered_share(self.results, table))
        if enrolment.some_stay_out:
            shares = table["enrolled_delivered_share"]
            delivered = column("Their energy delivered, %", shares, delivered_text, delivered.short)
        figures.append(delivered)
        title = f"What {'an enrolled' if enrolment.matters else 'a'} driver keeps, {unit}"
        return ResultTable(title, policy_labels(table, self.varied), figures)

    def _intervals(self, table: pd.DataFrame, name: str, digits: int) -> ResultColumn:
        (heading, short), lacking = interval_headings(table), f"none from one {sampled_like(self.results).period}"
        cells = [
            interval_text(low, high, digits) or ("" if pd.isna(mean) else lacking)
            for mean, low, high in table[[name, f"{name}_low", f"{name}_high"]].to_numpy(float)
        ]
        return column(heading, cells, short=short)


def _digits(sums: pd.DataFrame) -> int:
    """One number of decimals for all, so that they can be added by eye."""
    return 2 if sums.abs().max().max() < _CENTS_BELOW else 0


def _short(heading: str) -> str:
    """A heading for the terminal, with its last word on a line of its own."""
    return "\n".join(heading.lower().rsplit(" ", 1))
