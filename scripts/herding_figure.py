"""Make docs/herding.png from the sweep over `fleet.lots` in docs/nodal.md, and print the figures of that page.

    .venv/bin/python scripts/herding_figure.py runs/cars

It needs playwright, pillow, and chromium on PATH.
"""

import io
import shutil
import sys
from pathlib import Path

import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import sync_playwright

from gridlot.results import open_results
from gridlot.results.figures.common.style import axis, chart, hour_axis, policy_colour

PNG = Path(__file__).parents[1] / "docs" / "herding.png"
LOTS, MOST_LOTS, DASHES = "fleet.lots", 300, {"hindsight": "dot", "flat": "dash"}


def line(results, policy, x, y, **more):
    look = {"color": policy_colour(results, policy), "width": 2, "dash": DASHES.get(policy)}
    return {"type": "scatter", "mode": "lines", "name": policy, "x": list(x), "y": list(y), "line": look, **more}


def against_size(results, table, column, title, unit, sign=1):
    """A column of the savings against the size of the fleet, with its interval."""
    traces = []
    for policy, rows in table.groupby("policy", sort=False):
        middle, low, high = (sign * rows[column + end] for end in ("", "_low", "_high"))
        bars = {"array": list(high - middle), "arrayminus": list(middle - low), "thickness": 1, "width": 2}
        traces.append(line(results, policy, rows[LOTS], middle, error_y=bars))
    return chart(title, traces, axis("Lots at each node (the paper has 100)"), axis(unit), showlegend=False)


def mean_day(results):
    system = results.system
    load = system[system[LOTS] == MOST_LOTS].groupby(["policy", "hour"], sort=False, observed=True)["load_mw"].mean()
    traces = [line(results, policy, load[policy].index, load[policy]) for policy in results.manifest["policies"]]
    legend = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}
    return chart(f"The mean day with {MOST_LOTS} lots", traces, hour_axis(24), axis("Load, MW"), legend=legend)


def prices(results):
    """The means of the day-ahead price, and of the real-time price less its shock: over the day, and at its highest."""
    hours = results.hours.assign(network=lambda rows: rows["rt_price"] - rows["price_shock"])
    by_day = hours.groupby([LOTS, "policy", "day", "node"], observed=True)
    daily = by_day.agg(day_ahead=("da_price", "mean"), real_time=("network", "mean"), highest=("network", "max"))
    return daily.groupby([LOTS, "policy"], observed=True).mean()


def photograph(figures, chromium, width=480):
    """The figures in rows of two."""
    parts = [
        go.Figure(figure)
        .update_layout(width=width, height=340, margin={"l": 10, "r": 10, "t": 40, "b": 10})
        .to_html(full_html=False, include_plotlyjs=not place, config={"staticPlot": True})
        for place, figure in enumerate(figures)
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": 2 * width + 20, "height": 700}, device_scale_factor=1.5)
        page.set_content(f"<main style='display: grid; grid-template-columns: 1fr 1fr'>{''.join(parts)}</main>")
        return Image.open(io.BytesIO(page.locator("main").screenshot())).convert("RGB")


def main(folder):
    chromium = shutil.which("chromium")
    if not chromium:
        raise SystemExit("chromium is not on PATH.")
    results = open_results(folder)
    cost, generation, peak = (
        results.savings("flat", measure).query("node == 'all'")
        for measure in ("system_cost", "generation_cost", "peak_mw")
    )
    figures = [
        against_size(results, cost, "expected_percent", "System cost saved against flat", "Expected saving, percent"),
        against_size(results, generation, "percent", "Generation cost saved against flat", "Saving, percent"),
        against_size(results, peak, "saving", "The day's peak above flat's", "MW", sign=-1),
        mean_day(results),
    ]
    photograph(figures, chromium).quantize(128, Image.Quantize.FASTOCTREE).save(PNG, optimize=True)
    print(prices(results).round(1).to_string())
    print(f"Wrote {PNG}: {PNG.stat().st_size:,} bytes.")


if __name__ == "__main__":
    main(*sys.argv[1:])
