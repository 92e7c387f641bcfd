"""Tell import from export by the names that utilities give to a meter's channels."""

import re

from ..tabular.cell_parsers import words

IMPORT, EXPORT = 1, -1
"""The sign with which a channel counts in the net load."""

_EXPORT = (
    r"\bexport(s|ed|acion|ada|ata|ee|acao|iert)?\b|^export|received?\b|\brec\b|feed ?in|fed in|to (the )?grid|outflow"
    r"|surplus|excess|\breturn|reverse|einspeis|eingespeist|lieferung|teruglever|\bteruggel|in[jy]e[ck]|vertid"
    r"|exceden|immess|inmat|innmat|oddan|dodavk|\bmyy|eksport|\b2 (8|29|5|9) \d\b|^b\d\b|^as [km]?wh$"
    r"|\bsold\b|back ?fe+d|^([km]?wh?|energy) out\b"
)
_IMPORT = (
    r"\bimport(s|ed|acion|ada|ata|ee|acao|iert)?\b|^import|delivered|\bdel\b(?! [a-z]{4})|from (the )?grid|inflow"
    r"|forward|purchased|bezug|bezogen|\blevering|\bgeleverd|afname|soutir|prelev|uttag|uttak|pobor|pobran|odber"
    r"|\bost[oe]|\b1 (8|29|5|9) \d\b|^e\d\b|^ae [km]?wh$|^([km]?wh?|energy) in$"
)
_CONSUMPTION = (
    r"consum|consomm|usage|verbrauch|verbruik|forbru[gk]|kulutus|zuzycie|spotreba|\bload\b|controlled|\bused?\b"
)
_GENERATION = r"generat|produ[ckz]|erzeug|opwek|tuotanto|\bsolar|\bpv\b"
_NOT_ENERGY = (
    r"cost|price|preis|prix|credit|earning|amount|\b(eur|usd|gbp|aud)\b|[km]?var|\b[km]?vah?\b|rea[ck]tie?[vf]|blind"
    r"|quality|status|flag|\bgas\b"
)


def stated_direction(name: str) -> int | None:
    """IMPORT or EXPORT, if a name explicitly says one of them."""
    if not names_energy(name):
        return None
    plain = _channel_words(name)
    found = {sign for sign, pattern in ((IMPORT, _IMPORT), (EXPORT, _EXPORT)) if re.search(pattern, plain)}
    return found.pop() if len(found) == 1 and not re.search(r"\bnet\b", plain) else None


def likely_direction(name: str) -> int | None:
    """Like `stated_direction`, but consumption also counts as import, and generation as export."""
    return stated_direction(name) or (EXPORT if is_generation(name) else IMPORT if is_consumption(name) else None)


def is_consumption(name: str) -> bool:
    """Whether a name means consumption, which may be the import or the gross consumption."""
    return names_energy(name) and re.search(_CONSUMPTION, _channel_words(name)) is not None


def is_generation(name: str) -> bool:
    """Whether a name means generation, which may be the export or the gross generation."""
    return names_energy(name) and re.search(_GENERATION, _channel_words(name)) is not None


def names_energy(name: str) -> bool:
    """Whether a name is not that of money, reactive power or a flag."""
    return not (re.search(_NOT_ENERGY, words(name)) or re.search("[$€£¢]", name))


def _channel_words(name: str) -> str:
    name = re.sub(r"\bA\+|\+A\b", " import ", re.sub(r"\bA-(?!\w)|(?<!\w)-A\b", " export ", name))
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
