"""`Section`, and the plain data that it gives. All text is plain: whoever renders it escapes it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from ..figures.common.style import Spec
from ..presentation import SITES, WHOLESALE_MARKETS, Presentation, presentation_of
from ..storage.store import Results
from .cautions import Caution
from .tables import ResultTable


@dataclass(frozen=True)
class Charts:
    """A section's figures, and the choices that the reader has among them."""

    draw: Callable[..., Sequence[Spec]]
    """The figures for one option of each choice. Those with frames move together."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    """How to read the figures, set below them."""
    max_bytes: int = 250_000
    """Once the figures take this much, the remaining options of the first choice are left out."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The section's title for each option of the first choice, if it depends on that."""


class SectionContent(NamedTuple):
    """Everything that a section shows in a browser."""

    key: str
    title: str
    text: Sequence[str]
    charts: Charts | None
    tables: Sequence[ResultTable]


class Section:
    """One topic of the results: a title, a few sentences, figures, tables and cautions.

    The report shows its `content`, and the terminal its `tables` and `assumptions`. Each part is computed only when it
    is asked for.
    """

    key: ClassVar[str]
    """Its anchor in the report."""
    title: ClassVar[str]
    intro: ClassVar[str] = ""
    """The paragraph below the title."""
    commands: ClassVar[Collection[str]] = ("run", "batch", "sweep")
    """The commands to whose results it applies."""
    markets: ClassVar[Collection[Presentation]] = (*WHOLESALE_MARKETS, SITES)
    needs_table: ClassVar[str] = "days"
    needs_column: ClassVar[str | None] = None
    """A column that `needs_table` must have. A feature that adds a column to `days` names it here."""
    on_explore_page: ClassVar[bool] = False

    def __init__(self, results: Results, *, brief: bool = False) -> None:
        self.results = results
        self.brief = brief
        """Whether it is for the terminal, which has room for fewer rows and digits."""
        self.presentation = presentation_of(results)
        self.varied = list(results.manifest["varied"])

    @classmethod
    def applies_to(cls, results: Results) -> bool:
        """Whether results have the command, the market, the table and the column that the section needs."""
        return (
            results.manifest["kind"] in cls.commands
            and presentation_of(results) in cls.markets
            and results.has(cls.needs_table)
            and (cls.needs_column is None or results.has_column(cls.needs_table, cls.needs_column))
        )

    def is_shown(self) -> bool:
        """Whether it has anything to show. Its cautions count even if it has not."""
        return True

    def heading(self) -> str:
        """The `title`. A section whose title depends on the results overrides this instead."""
        return self.title

    def text(self) -> list[str]:
        """The `intro`. A section whose text depends on the results overrides this instead."""
        return [self.intro] if self.intro else []

    def charts(self) -> Charts | None:
        """The figures, if it has any."""
        return None

    def explore_figures(self) -> Sequence[Spec]:
        """The figures for the explore page, which offers no choices: by default those of the first options."""
        charts = self.charts()
        return charts.draw(*(options[0] for options in charts.choices.values())) if charts else ()

    def tables(self) -> list[ResultTable]:
        """The tables."""
        return []

    def assumptions(self) -> list[str]:
        """The sentences without which its tables would mislead. The terminal prints each once, below all tables."""
        return []

    def cautions(self) -> Iterable[Caution]:
        """What it adds to the cautions at the top of a report and at the end of the terminal's summary."""
        return ()

    def content(self) -> SectionContent:
        """All parts that a browser shows."""
        return SectionContent(self.key, self.heading(), self.text(), self.charts(), self.tables())
