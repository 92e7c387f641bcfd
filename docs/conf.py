"""How Sphinx builds the manual. The pages are plain Markdown, and the site needs no network to build or to read."""

import re
from pathlib import Path
from xml.etree.ElementTree import tostring

from docutils import nodes
from latex2mathml.converter import convert_to_element
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

import gridlot

project = "gridlot"
author = "The gridlot developers"
release = version = gridlot.__version__

extensions = ["myst_parser"]
source_suffix = {".md": "markdown"}
myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
smartquotes = False
highlight_language = "text"

html_theme = "furo"
html_title = f"gridlot {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_show_search_summary = False  # excerpts cannot be fetched from pages that are opened as files
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_theme_options = {"top_of_page_buttons": []}


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar has a part for each heading of index.md, with the pages that head its list items."""
    if page != app.config.root_doc:
        return
    for heading, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.MULTILINE):
        if pages := re.findall(r"^- \[.*?\]\(([\w/-]+)\.md\)", text, re.MULTILINE):
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {heading}", *pages, "```\n"])


def _add_changelog(app: Sphinx, page: str, source: list[str]) -> None:
    """On the site, the page that points to CHANGELOG.md holds its text."""
    if page == "reference/changelog":
        changelog = Path(app.srcdir).parent / "CHANGELOG.md"
        app.env.note_dependency(changelog)
        source[0] = changelog.read_text(encoding="utf-8").replace("](docs/", "](../")


def _keep_intervals_whole(app: Sphinx, page: str, source: list[str]) -> None:
    """No line breaks inside an interval such as (2.01 to 2.07)."""
    source[0] = re.sub(r"(\([−\d.,]+) to ([−\d.,]+\))", "\\1\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}\\2", source[0])


def _write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML by themselves, whereas Sphinx's default fetches MathJax from the internet."""
    formula = convert_to_element(node.astext(), display="block" if isinstance(node, nodes.math_block) else "inline")
    if unknown := re.findall(r"\\\w+|&(?!#)", "".join(formula.itertext())):
        logging.getLogger(__name__).warning("this equation's %s cannot be drawn", unknown[0], location=node)
    if len(formula.findall(".//mtr")) != node.astext().count("\\\\") + node.astext().count("\\begin"):
        logging.getLogger(__name__).warning("a row of this equation was lost; does it end in &?", location=node)
    writer.body.append(f'<div class="equation">{tostring(formula, encoding="unicode").replace("&amp;#", "&#")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    for edit in (_add_navigation, _add_changelog, _keep_intervals_whole):
        app.connect("source-read", edit)
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
