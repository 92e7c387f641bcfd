"""Rerun studies, and write each one's tables and figures into its page."""

import argparse
import os
import sys
import time
from pathlib import Path

from . import STUDIES
from .pages import PAGES, ROOT, replace_block, studies_on
from .study import Study


def main() -> None:
    page_of = {name: page for page in sorted(PAGES.glob("*.md")) for name in studies_on(page)}
    parser = argparse.ArgumentParser("scripts/findings", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"A page, or a study: {', '.join(page_of)}.")
    parser.add_argument("--reuse", action="store_true", help="Reuse the runs that this same source has stored.")
    options = parser.parse_args()
    if unknown := set(options.names) - {*page_of, *(page.stem for page in page_of.values())}:
        parser.error(f"no page or study is named {min(unknown)!r}")
    if not Path(data := os.environ.get("GRIDLOT_TEST_DATA", "") or "no folder").is_dir():
        parser.error("set GRIDLOT_TEST_DATA to the folder of downloads that docs/findings/index.md describes")

    since, contradicted = 0 if options.reuse else time.time(), []
    for name, page in page_of.items():
        if options.names and not {name, page.stem} & set(options.names):
            continue
        print(f"== {name}", file=sys.stderr, flush=True)
        study = Study(name, ROOT / "runs/findings", PAGES / "figures", Path(data).resolve(), reuse_since=since)
        STUDIES[name](study)
        replace_block(page, name, study.markdown())
        for claim in study.contradicted:
            print(f"Contradicted: {claim}", file=sys.stderr)
            contradicted.append(f"{page.name}, {name}: {claim}")
    if contradicted:
        sys.exit(
            "\n".join(["The new results contradict these statements. Rewrite them on their pages:", *contradicted])
        )


if __name__ == "__main__":
    main()
