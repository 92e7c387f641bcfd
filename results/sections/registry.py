"""All sections, in the order in which a report shows them."""

from ..storage.store import Results
from . import (
    batch,
    bills,
    day,
    discharge,
    payments,
    policy_settings,
    reproduction,
    savings,
    scarcity,
    settlement,
    site,
    system,
)
from .base import Section

SECTIONS: list[type[Section]] = [
    savings.SavingsSection,
    savings.HeatmapSection,
    savings.SweepLinesSection,
    day.CommitmentAnimationSection,
    scarcity.UnitsSection,
    scarcity.ScarcitySection,
    system.SystemSection,
    day.NodalNetworkSection,
    system.GenerationSection,
    system.OtherMeasuresSection,
    savings.SweepTablesSection,
    day.AnimationSection,
    day.SiteAnimationSection,
    day.PurchaseSection,
    day.SiteLoadSection,
    day.BidsSection,
    day.ResponseSection,
    day.DayAheadNetworkSection,
    site.SiteSection,
    bills.BillsSection,
    discharge.DischargeSection,
    settlement.SettlementSection,
    settlement.SiteChargesSection,
    payments.WhoPaysSection,
    policy_settings.PolicySettingsSection,
    batch.DailyCostsSection,
    batch.ConvergenceSection,
    batch.FanChartsSection,
    batch.SampleDaysSection,
    reproduction.PaperHeadlinesSection,
    reproduction.PaperTable1Section,
    reproduction.PaperTable2Section,
    reproduction.PaperTable3Section,
    reproduction.MorePoliciesSection,
    reproduction.PaperFigure3Section,
    reproduction.PaperFigure4Section,
    reproduction.PaperFigure5Section,
    reproduction.PaperFigure6Section,
]


def applicable_sections(results: Results, *, brief: bool = False) -> list[Section]:
    """The sections that apply to these results, whether or not they have anything to show."""
    return [section(results, brief=brief) for section in SECTIONS if section.applies_to(results)]


def sections_of(results: Results, *, brief: bool = False) -> list[Section]:
    """The sections to show, in full or `brief` for the terminal."""
    return [section for section in applicable_sections(results, brief=brief) if section.is_shown()]
