"""What the text above a table says about its times: their day, and their zone."""

import re

from .spelling import dates_in, tidy

_ABOUT_THE_FILE = r"creat|generat|publi|print|export|download|updat|modif|\brun\b|as of|erstellt|stand\b"
_REGIONS = {
    "atlantic": (-4, "America/Halifax"),
    "eastern": (-5, "America/New_York"),
    "central": (-6, "America/Chicago"),
    "mountain": (-7, "America/Denver"),
    "pacific": (-8, "America/Los_Angeles"),
}


def _lines(title: str) -> list[str]:
    """The lines that are about the table, and not about when the file was made."""
    return [line for line in map(tidy, title.split("\n")) if not re.search(_ABOUT_THE_FILE, line)]


def dates_in_title(title: str) -> list[str]:
    """The different dates, as written."""
    return list(dict.fromkeys(date for line in _lines(title) for date in dates_in(line)))


def zone_in_title(title: str) -> str | None:
    """The zone in which the table's times are said to be. A bare EST or CET may include summer time, and is no help."""
    zones = set()
    for line in _lines(title):
        line = re.sub(r"\d:\d\d.*", "", line) if dates_in(line) else line  # the zone of that one stamp
        if not re.search(r"hour|time|zeit", line) or re.search("australia|local", line):
            continue
        if region := re.search(rf"({'|'.join(_REGIONS)}) (standard|prevailing) time", line):
            hours, zone = _REGIONS[region[1]]
            zones.add(f"UTC{hours}" if region[2] == "standard" else zone)
        elif re.search(r"\bcet ?/ ?cest\b", line):
            zones.add("Europe/Brussels")
        elif re.search(r"\bgmt ?/ ?bst\b", line):
            zones.add("Europe/London")
        elif re.search(r"(\bin|zone:?) \(?(utc|gmt)\)?(?! ?[+/\w-])", line):
            zones.add("UTC")
    return zones.pop() if len(zones) == 1 else None
