"""Tables on disk, statistics, figures and the report."""

from .errors import ResultsError
from .files import new_folder
from .manifest import make_manifest
from .store import Results, open_results, save

__all__ = ["Results", "ResultsError", "make_manifest", "new_folder", "open_results", "save"]
