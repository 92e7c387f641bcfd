"""The words by which utilities name the channels of a meter."""

import re

from ..spelling import words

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
_USE = r"consum|consomm|usage|verbrauch|verbruik|forbru[gk]|kulutus|zuzycie|spotreba|\bload\b|controlled|\bused?\b"
_GENERATION = r"generat|produ[ckz]|erzeug|opwek|tuotanto|\bsolar|\bpv\b"
_NOT_ENERGY = (
    r"cost|price|preis|prix|credit|earning|amount|\b(eur|usd|gbp|aud)\b|[km]?var|\b[km]?vah?\b|rea[ck]tie?[vf]|blind"
    r"|quality|status|flag|\bgas\b"
)


def direction(name: str) -> int | None:
    """Whether a name plainly says import or export."""
    if not measures_energy(name):
        return None
    plain = _plain(name)
    found = {sign for sign, pattern in ((IMPORT, _IMPORT), (EXPORT, _EXPORT)) if re.search(pattern, plain)}
    return found.pop() if len(found) == 1 and not re.search(r"\bnet\b", plain) else None


def likely_direction(name: str) -> int | None:
    """The same among a meter's channels, where consumption is import and generation is export."""
    return direction(name) or (EXPORT if is_generation(name) else IMPORT if is_use(name) else None)


def is_use(name: str) -> bool:
    """Whether a name speaks of consumption, which may be what was imported or all that was used."""
    return measures_energy(name) and re.search(_USE, _plain(name)) is not None


def is_generation(name: str) -> bool:
    """Whether a name speaks of generation, which may be what was exported or all that was made."""
    return measures_energy(name) and re.search(_GENERATION, _plain(name)) is not None


def measures_energy(name: str) -> bool:
    """Whether a name is not that of money, reactive power or a flag."""
    return not (re.search(_NOT_ENERGY, words(name)) or re.search("[$€£¢]", name))


def _plain(name: str) -> str:
    name = re.sub(r"\bA\+|\+A\b", " import ", re.sub(r"\bA-(?!\w)|(?<!\w)-A\b", " export ", name))
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
