"""What a report is made of. All text is plain: the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ..figures.style import Spec


@dataclass(frozen=True)
class Table:
    """Columns of labels, and then columns of figures."""

    title: str
    labels: Sequence[str]
    figures: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Section:
    """A heading, a few sentences, and the evidence."""

    key: str
    title: str
    text: Sequence[str]
    draw: Callable[..., Sequence[Spec]] | None = None
    """The figures for one option of each choice. Those with frames move together."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    """How to read the figures, set below them."""
    room: int = 250_000
    """Bytes for the figures. When they are used up, the remaining options of the first choice are left out."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The title for each option of the first choice, if it depends on that."""


@dataclass(frozen=True)
class Page:
    """The answer in one sentence, how far to trust it, and then the sections."""

    subject: str
    headline: str
    lede: str = ""
    facts: Sequence[tuple[str, str]] = ()
    """A few key figures, each with what it is."""
    cautions: Sequence[str] = ()
    """What could change the conclusion, the gravest first."""
    sections: Sequence[Section] = ()
    further_cautions: Sequence[str] = ()
    """The lesser cautions, which a page folds away."""
