"""The pages of findings. A study's output stands between `<!-- study: NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "docs/findings"
BLOCK = re.compile(r"<!-- study: ([\w-]+) -->\n(.*?)<!-- end -->", re.DOTALL)


def studies_on(page: Path) -> dict[str, str]:
    """The output of each study on a page, by the study's name."""
    return dict(BLOCK.findall(page.read_text(encoding="utf-8")))


def replace_block(page: Path, name: str, markdown: str) -> None:
    """Put a study's new output in place of its old one."""
    block = f"<!-- study: {name} -->\n\n{markdown}\n\n<!-- end -->"
    text = BLOCK.sub(lambda found: block if found[1] == name else found[0], page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
