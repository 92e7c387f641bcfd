"""The answer's parts as Dash components, in the report's look and with messages reworded to name the controls."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from dash import dcc, html

from ...results.formatting import count
from ...results.report.packing import typeset
from ...results.sections.tables import ResultTable
from ...results.statistics import ALL_NODES
from .background import Answer
from .knobs import Knobs, Slider, Switch

PARTS = (
    "answer", "cautions", "further-title", "further", "notes-title", "notes", "savings-text", "tables", "last-tables",
    "day-title",
)  # fmt: skip
"""The ids of the parts that an answer fills."""

_FLAGS = {
    r"(?:list|name) them with --policy": "tick them under “Policies”",
    r"named with --policy": "ticked under “Policies”",
    r"--policy\b": "“Policies”",
    r"--baseline\b": "“Baseline”",
    r"--solver (\w+)": r'operator.solver = "\1"',
}


def skeleton() -> Any:
    """The page below its headline and beside its controls, before any answer."""
    # The folds are here, and only their contents change, so that one stays open while days come in.
    folds = [
        html.Details([html.Summary(id=f"{name}-title"), html.Ul(id=name)], className="further")
        for name in ("further", "notes")
    ]
    savings = [html.Div(id="savings-text"), html.Div(id="savings-view", className="exhibit"), html.Div(id="tables")]
    savings += [html.Div(id="further-view", className="exhibit"), html.Div(id="last-tables")]
    day = [html.H2(id="day-title"), html.Div(id="day-view", className="exhibit")]
    below = [html.Div(id="cautions"), *folds, html.Section(savings, id="savings"), html.Section(day, id="day")]
    below.append(html.Div(id="units-view", className="exhibit"))
    stores = [dcc.Store(id=store) for store in ("choice", "tick", "shown", "views")]
    return html.Div([html.Div(id="answer"), html.Div(below, id="figures", hidden=True), *stores])


def headline(answer: Answer) -> str:
    """The answer in one sentence."""
    return typeset(answer.overview.headline) if answer.overview else "These settings cannot be simulated"


def texts(answer: Answer, knobs: Knobs) -> dict[str, Any]:
    """The children of each of the `PARTS`."""

    def worded(text: str) -> str:
        return typeset(naming_controls(text, knobs))

    def items(sentences: Iterable[str]) -> list[Any]:
        return [html.Li(worded(sentence)) for sentence in sentences]

    parts: dict[str, Any] = dict.fromkeys(PARTS)
    if answer.overview is None or answer.results is None:
        return parts | {"answer": html.P(worded(answer.refusal), className="alert", role="alert")}
    overview, notes = answer.overview, answer.results.manifest["notes"]
    facts = [html.Li([html.B(typeset(figure)), f" {meaning}"]) for figure, meaning in overview.facts]
    parts["answer"] = [html.P(worded(overview.lede), className="lede")]
    if note := _clearings_note(answer):
        parts["answer"].append(html.P(note, className="note"))
    parts["answer"].append(html.Ul(facts, className="facts many" if len(facts) > 4 else "facts"))
    if overview.cautions:
        parts["cautions"] = html.Aside([html.H2("Read with care"), html.Ul(items(overview.cautions))])
    parts["savings-text"], parts["tables"], parts["last-tables"] = [], [], []
    for at, section in enumerate(answer.sections):  # the first has the figure between its opening and its tables
        opening = [html.H2(section.title), *(html.P(worded(text)) for text in section.text[:1])]
        place = "last-tables" if at and not section.charts else "tables"  # so that figures follow their own tables
        parts[place if at else "savings-text"] += opening
        parts[place] += [part for table in section.tables for part in _table(table)]
        parts[place] += [html.P(worded(text), className="note") for text in section.text[1:]]
    return parts | {
        "further-title": f"More to keep in mind ({len(overview.further_cautions)})",
        "further": items(overview.further_cautions),
        "notes-title": f"Notes on the inputs ({len(notes)})",
        "notes": items(notes),
        "day-title": answer.day_views and answer.day_views.title,
    }


def _table(table: ResultTable) -> list[Any]:
    """The rows of all nodes together, where a table has them."""
    labels, kept = len(table.labels), [row for row in table.rows if row[0] == ALL_NODES] or table.rows
    head = [
        *_labels([one.heading for one in table.labels], scope="col", className="label"),
        *(html.Th(one.heading, scope="col") for one in table.figures),
    ]
    rows = [
        html.Tr([*_labels(row[:labels]), *(html.Td(cell.replace("-", "−")) for cell in row[labels:])]) for row in kept
    ]
    grid = html.Table([html.Thead(html.Tr(head)), html.Tbody(rows)])
    named: dict[str, Any] = {"role": "region", "aria-label": table.title}
    return [html.H3(table.title), html.Div(grid, className="scroll", tabIndex=0, **named)]


def _labels(cells: Sequence[str], **attributes: Any) -> list[Any]:
    """A row's labels. As in the report, the last also carries the others, which a phone shows in its cell."""
    last = attributes | ({"data-earlier": " · ".join(cells[:-1])} if len(cells) > 1 else {})
    return [*(html.Th(cell, **attributes) for cell in cells[:-1]), *(html.Th(cell, **last) for cell in cells[-1:])]


def status(answer: Answer) -> str:
    """How many days an answer rests on, and how many there are."""
    if answer.results is None:
        return ""
    done, asked = answer.results.manifest["days_done"], answer.results.manifest["days_asked"]
    if answer.days_available and answer.days_available > asked:
        text = f"{done:,} of the {answer.days_available:,} days in the data {'is' if done == 1 else 'are'} in"
        limit = "more are coming, up to" if done < asked else "the page was started with a limit of"
        return f"{text}; {limit} {asked:,}."
    if done < asked:
        return f"{done:,} of {count(asked, 'day')} {'is' if done == 1 else 'are'} in; more are coming."
    return f"All {done:,} days are in." if done > 1 else "The one day is in."


def _clearings_note(answer: Answer) -> str:
    """That the days take several day-ahead clearings, if they do."""
    if answer.clearings < 2:
        return ""
    return (
        f"The days take {answer.clearings:,} day-ahead clearings in turn, each with its own random draws, so the "
        "intervals include the variation between clearings."
    )


def naming_controls(text: str, knobs: Knobs) -> str:
    """A message with the page's controls in place of flags and keys. A key that has no control stays."""
    for control in knobs.controls:
        text = _naming(text, control)
    for flag, words in _FLAGS.items():
        text = re.sub(flag, words, text)
    return text


def _naming(text: str, control: Slider | Switch) -> str:
    """Reword `key`, `key = value` and `set key = value`. A node's own key, as in nodes.2.fleet.lots, is another."""
    section, _, name = control.key.rpartition(".")
    known_alone = "_" in name and name != "limit_kw"  # v2g_share needs no section, but lots and nodes both have limits
    key = rf"(?:{re.escape(section)}\.){'?' * known_alone}{name}"
    setting = rf'(?P<verb>\b[Ss]et )?(?:--set )?`?(?<![\w.]){key}\b(?: ?= ?"?(?P<value>[\w-]+(?:\.\d+)?)"?)?`?'

    def reworded(found: re.Match[str]) -> str:
        verb, value = found["verb"] or "", found["value"]
        if value is None:
            return f"{verb}“{control.label}”"
        if isinstance(control, Switch) and value in control.options:
            value = f"“{control.options[value]}”"
        return f"{verb}“{control.label}” {'to' if verb else 'set to'} {value}"

    return re.sub(setting, reworded, text)
