"""The page's parts, as Dash components. They take the report's classes, and so its look."""

from typing import Any

import tomli_w
from dash import dcc, html

from ...results import Results
from ...results.report.page import Table
from ...results.report.wording import typeset
from ...results.statistics import ALL_NODES
from ..studies.failures import command_line
from .answers import Answer
from .knobs import Knobs, Slider

SCENARIO_FILE = "explored.toml"


def skeleton(knobs: Knobs, name: str) -> Any:
    """The page before any answer."""
    switches = [
        _group(
            one.label,
            dcc.RadioItems(
                [{"label": text, "value": word} for word, text in one.options.items()], one.start, id=one.name
            ),
        )
        for one in knobs.switches
    ]
    controls = [
        *map(_slider, knobs.sliders),
        *switches,
        _group("Policies", dcc.Checklist(list(knobs.policies), knobs.ticked, id="policies")),
        html.Button("Save this scenario", id="save", disabled=True),
        html.Pre(id="command", hidden=True),
    ]
    top = [
        html.P([html.B("gridlot"), f"Exploring {name}"], className="subject"),
        html.H1("Working out the first days…", id="headline"),
        html.P(id="status", className="note", role="status"),
    ]
    day = html.Section([html.H2(id="day-title"), html.Div(id="day-view", className="exhibit")], id="day")
    savings = [html.Div(id="savings-text"), html.Div(id="savings-view", className="exhibit"), html.Div(id="tables")]
    below = html.Div([html.Section(savings, id="savings"), html.Div(id="doubts"), day], id="figures", hidden=True)
    stores = [dcc.Store(id=store) for store in ("choice", "tick", "shown", "views")]
    return html.Div(
        [
            html.Header(top),
            html.Div(controls, id="knobs", role="group", **{"aria-label": "Settings"}),
            html.Main([html.Div(id="answer"), below]),
            *stores,
            dcc.Download(id="download"),
        ],
        id="explore",
    )


def _slider(slider: Slider) -> Any:
    marks = {end: f"{end:g}" for end in (slider.low, slider.high)}
    control = dcc.Slider(slider.low, slider.high, slider.step, marks=marks, value=slider.start, id=slider.name)
    return _group(slider.label, control, *[html.P(slider.hint, className="note")] * bool(slider.hint))


def _group(label: str, *parts: Any) -> Any:
    return html.Fieldset([html.Legend(label), *parts])


def texts(answer: Answer, days: int) -> dict[str, Any]:
    """The children of each part of the page that an answer fills, by its id."""
    if answer.page is None or answer.results is None:
        empty: dict[str, Any] = dict.fromkeys(("status", "savings-text", "tables", "doubts", "day-title"))
        refusal = html.P(answer.refusal, className="alert", role="alert")
        return empty | {"headline": "These settings cannot be simulated", "answer": refusal}
    page, section, manifest = answer.page, answer.savings, answer.results.manifest
    facts = [html.Li([html.B(typeset(figure)), f" {meaning}"]) for figure, meaning in page.facts]
    care = html.Aside([html.H2("Read with care"), html.Ul([html.Li(typeset(one)) for one in page.cautions])])
    notes = [html.Summary(f"Notes ({len(manifest['notes'])})"), html.Ul([*map(html.Li, manifest["notes"])])]
    done = manifest["days_done"]
    return {
        "headline": typeset(page.headline),
        "status": f"All {days:,} days are in."
        if done == days
        else f"{done:,} of {days:,} days are in; more are coming.",
        "answer": [html.P(typeset(page.lede), className="lede"), html.Ul(facts, className="facts")],
        "savings-text": [html.H2(section.title), html.P(typeset(section.text[0]))] if section else None,
        "tables": [part for table in (section.tables if section else ()) for part in _table(table)],
        "doubts": [*[care] * bool(page.cautions), *[html.Details(notes, open=True)] * bool(manifest["notes"])],
        "day-title": answer.day_title,
    }


def _table(table: Table) -> list[Any]:
    """The rows of all nodes together, where a table has them."""
    labels, kept = len(table.labels), [row for row in table.rows if row[0] == ALL_NODES] or table.rows
    head = [html.Th(name, className="label" * (at < labels)) for at, name in enumerate([*table.labels, *table.figures])]
    rows = [
        html.Tr(
            [
                *(html.Th(str(cell)) for cell in row[:labels]),
                *(html.Td(str(cell).replace("-", "−")) for cell in row[labels:]),
            ]
        )
        for row in kept
    ]
    grid = html.Table([html.Thead(html.Tr(head)), html.Tbody(rows)])
    return [html.H3(table.title), html.Div(grid, className="scroll", tabIndex=0)]


def saved(results: Results, plug_ins: dict[str, str]) -> dict[str, str]:
    """The command that repeats some results, and their scenario as TOML. `plug_ins` has module:Class by name."""
    manifest = results.manifest
    policies = ",".join(plug_ins.get(name, name) for name in manifest["policies"])
    command = command_line(["gridlot", "batch", SCENARIO_FILE, "--days", manifest["days_done"], "--policy", policies])
    text = f"# To repeat the result:\n#\n#     {command}\n\n{tomli_w.dumps(manifest['scenario'])}"
    return {"command": command, "content": text, "filename": SCENARIO_FILE}
