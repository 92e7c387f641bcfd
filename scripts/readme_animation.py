"""Make docs/animation.gif by photographing each hour of the report of the paper's day.

    .venv/bin/python scripts/readme_animation.py

It needs playwright, pillow, and chromium on PATH.
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from gridlot.results.report import write_report
from gridlot.simulator import run

GIF = Path(__file__).parents[1] / "docs" / "animation.gif"
MOST_BYTES = 400_000
WIDTH, COLOURS, HOUR_MS = 920, 32, 450
# A picture has no controls, and needs no caption beside its charts.
STYLE = """
    #day :is(.controls label, .player button, .caption) { display: none; }
    #day .panels { grid-template-columns: minmax(0, 14fr) minmax(0, 9fr); column-gap: 20px; }
    #day .exhibit { padding: 4px 16px; }
"""


def photograph(report, chromium):
    """One image for each hour."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(report.as_uri())
        page.add_style_tag(content=STYLE)
        for hour in range(24):
            page.locator("#day input").fill(str(hour))
            page.locator("#day input").blur()
            page.wait_for_selector("[aria-busy=true]", state="detached")
            yield Image.open(io.BytesIO(page.locator("#day .exhibit").screenshot())).convert("RGB")


def main():
    chromium = shutil.which("chromium")
    if not chromium:
        raise SystemExit("chromium is not on PATH.")
    with tempfile.TemporaryDirectory() as folder:
        images = list(photograph(write_report(run("paper", solver="curve", out=folder)), chromium))
    # With one palette and no dithering, each frame stores only the pixels that changed.
    palette = images[17].quantize(COLOURS, Image.Quantize.FASTOCTREE)
    first, *others = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=others, duration=HOUR_MS, loop=0, optimize=True)
    if gif.tell() > MOST_BYTES:
        raise SystemExit(f"The animation takes {gif.tell():,} bytes, over {MOST_BYTES:,}. Lower WIDTH or COLOURS.")
    GIF.write_bytes(gif.getvalue())
    print(f"Wrote {GIF}: {gif.tell():,} bytes.")


if __name__ == "__main__":
    main()
