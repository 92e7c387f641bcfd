"""What is said about results, as plain data. The terminal, the report and the explore page only render it.

To add a section, write a `Section` in a file of this folder, and list it in `registry.SECTIONS`.
"""

from .base import Charts, Section, SectionContent
from .overview import Overview, overview_of
from .registry import sections_of
from .tables import ResultColumn, ResultTable

__all__ = [
    "Charts", "Overview", "ResultColumn", "ResultTable", "Section", "SectionContent", "overview_of", "sections_of",
]  # fmt: skip
