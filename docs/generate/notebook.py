"""A page as a Jupyter notebook."""

import re

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


def notebook(page: str) -> str:
    """Each Python block of the page becomes a code cell, and the text between them Markdown cells."""
    parts = re.split(r"^```python\n(.*?)^```$", page, flags=re.DOTALL | re.MULTILINE)
    cells = [
        (new_code_cell if place % 2 else new_markdown_cell)(part.strip(), id=f"cell-{place}")
        for place, part in enumerate(parts)
        if part.strip()
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"
