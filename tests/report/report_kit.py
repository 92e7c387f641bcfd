"""Small studies to report on, and a reader who opens a report in a real browser."""

import html
import json
import re
from importlib.resources import files

import numpy as np
import pandas as pd

from gridlot.results import Results, save
from gridlot.results.report import write_report

SMALL = {"fleet": {"lots": 500, "arrivals_per_day": 40, "chargers": 12, "planning": "pooled"}}
MU2, P_S = "prices.spike_location", "prices.spike_probability"
PHONE = 360
MARKUP = "<img src=x onerror=alert(1)>%{x}"


def text_of(results):
    """Write the report, and return what it says outside its figures."""
    page = write_report(results).read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index("</footer>")]
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", body)).split())


def altered(results, folder, manifest=None, **tables):
    """A copy of results with other tables or manifest keys."""
    tables = {name: results.table(name) for name in results.names} | tables
    return save(Results.in_memory(tables, results.manifest | (manifest or {})), folder)


def rows_of(table, **values):
    """The rows that hold these values."""
    return table[np.logical_and.reduce([table[name] == value for name, value in values.items()])]


def floats(values):
    """Plotted values, with NaN for the gaps."""
    return np.array(values, dtype=float)


def backtest(folder, first_day):
    """A scenario whose third day is 30 days after `first_day`, with prices that go negative, and a charging log."""
    start = pd.Timestamp(first_day, tz="America/New_York")
    stamps = pd.date_range(start, start + pd.DateOffset(days=33), freq="h", inclusive="left")
    day_ahead = 10 + 25 * np.sin(stamps.hour.to_numpy() / 4)
    real_time = day_ahead + np.random.default_rng(0).normal(0, 5, len(stamps))
    for name, prices in (("da", day_ahead), ("rt", real_time)):
        table = pd.DataFrame({"start": [stamp.isoformat() for stamp in stamps], "price": prices})
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "cars.csv").write_text("arrival,departure,energy_kwh\n22,30,60\n18,31.5,40\n9,17,30\n")
    files = {"day_ahead_prices": "da.csv", "real_time_prices": "rt.csv", "sessions": "cars.csv"}
    node = {key: str(folder / name) for key, name in files.items()}
    return {"nodes": {"2": node}, "calendar": {"consecutive": True}}


class Reader:
    """A browser tab that has no network. `faults` gathers errors, dialogs and attempted requests.

    With a path to `copy` to, it shows each report from there, with Plotly's script moved into the head.
    """

    def __init__(self, browser, copy=None):
        self._copy = copy
        self.page, self.faults, self._address = browser.new_page(offline=True), [], None
        self.page.route(re.compile(r"^(?!file:)"), lambda route: route.abort())
        self.page.on("request", lambda request: request.url != self._address and self.faults.append(request.url))
        self.page.on("console", lambda line: line.type in ("error", "warning") and self.faults.append(line.text))
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))

    def open(self, results, width=1280):
        """Write the results' report, and show it."""
        self._address = self._place(write_report(results)).as_uri()
        self.page.evaluate("typeof exhibits === 'undefined' || exhibits.splice(0).length")  # or a resize redraws them
        self.page.set_viewport_size({"width": width, "height": 900})
        self.page.goto(self._address)
        self.settle()
        return self

    def _place(self, report):
        """Chromium compiles Plotly anew, for a second, unless it stands at the same address and line as before."""
        if self._copy is None:
            return report
        plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
        script = f"<script>{plotly}</script>"
        before, after = report.read_text(encoding="utf-8").split(script)
        self._copy.write_text((before + after).replace("<title>", f"{script}<title>", 1), encoding="utf-8")
        return self._copy

    def leave_and_return(self):
        """Go to another page, and press Back."""
        self.page.goto("about:blank")
        self.page.go_back()
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")  # past `pageshow`
        self.settle()

    def settle(self):
        """Wait until every figure has caught up with its controls."""
        self.page.evaluate("Promise.all(exhibits.map(exhibit => exhibit.work))")

    def slide(self, section, step):
        """Move a section's slider to a step, counted from 0."""
        self.page.locator(f"#{section} input").fill(str(step))
        self.settle()

    def choose(self, section, name, option):
        self.page.locator(f"#{section} select[name={name}]").select_option(option)
        self.settle()

    def _plot(self, section, panel):
        return self.page.locator(f"#{section} .js-plotly-plot").nth(panel)

    def traces(self, section, panel):
        """What Plotly holds of a figure's traces."""
        return json.loads(self._plot(section, panel).evaluate("plot => JSON.stringify(plot.data)"))

    def trace(self, section, panel, name=None):
        """The last trace of this name, or the last trace."""
        traces = self.traces(section, panel)
        return [trace for trace in traces if name in (None, html.unescape(trace.get("name", "")))][-1]

    def arrowheads(self, section, panel):
        """How many open ends of intervals can be seen in a figure."""
        script = """plot => [...plot.querySelectorAll(".scatterlayer .trace")]
            .filter(group => group.__data__[0].trace.name === "Open ends")
            .flatMap(group => [...group.querySelectorAll(".point")])
            .filter(point => point.getBoundingClientRect().width).length"""
        return self._plot(section, panel).evaluate(script)

    def boxes(self, selector):
        """Of each such element that can be seen: its edges, its `text`, and what its style sets `before` that."""
        script = """nodes => nodes.filter(node => node.checkVisibility({visibilityProperty: true})).map(node => ({
            ...node.getBoundingClientRect().toJSON(),
            text: node.textContent,
            before: getComputedStyle(node, "::before").content,
        }))"""
        return self.page.locator(selector).evaluate_all(script)

    def ranges(self, section):
        """The ranges of all a section's axes, as drawn."""
        script = "plots => plots.map(plot => [plot._fullLayout.xaxis.range, plot._fullLayout.yaxis.range])"
        return self.page.locator(f"#{section} .js-plotly-plot").evaluate_all(script)

    def hover(self, section, panel, x, y):
        """The text of the label that shows when the mouse is at these coordinates."""
        plot = self._plot(section, panel)
        plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
        script = """(plot, [x, y]) => {
            const {xaxis, yaxis} = plot._fullLayout, {left, top} = plot.getBoundingClientRect();
            return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
        }"""
        self.page.mouse.move(*plot.evaluate(script, [x, y]))
        plot.locator(".hoverlayer text").first.wait_for()
        return plot.locator(".hoverlayer").text_content()

    def hover_point(self, section, panel, name=None):
        """The label of a trace's first point."""
        trace = self.trace(section, panel, name)
        return self.hover(
            section, panel, *next(at for at in zip(trace["x"], trace["y"], strict=True) if None not in at)
        )

    def text(self, selector):
        return " ".join(" ".join(self.page.locator(selector).all_text_contents()).split())

    def cells(self, section, table=0):
        """A table's rows, as text."""
        rows = self.page.locator(f"#{section} table").nth(table).locator("tbody tr")
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")

    def overflow(self):
        """By how many pixels the page is wider than the screen."""
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
