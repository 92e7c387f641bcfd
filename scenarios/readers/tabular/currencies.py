"""Recognise currencies and their hundredths, such as cents, and check that several files share one currency."""

import re
from collections.abc import Iterable, Mapping

from ...basics.errors import InputError
from .cell_parsers import normalize

_CODES = (
    "aed|ars|aud|bgn|brl|cad|chf|clp|cny|czk|dkk|egp|eur|gbp|hkd|hrk|huf|idr|ils|inr|isk|jpy|krw|kzt|mkd|mxn|myr|ngn|"
    "nok|nzd|pkr|pln|rsd|sek|sgd|thb|twd|uah|usd|vnd|zar"
)
_CODES_BEFORE_UNIT = "bam|cop|gel|mad|pen|php|ron|rub|sar|try"
"""These codes are also ordinary words, so they count only before "/" or "per"."""
_PER = r"(?= ?(?:/|per ))"
_MAIN_UNITS = {
    "EUR": "€|euros?", "GBP": "£", "USD": r"us ?\$|us dollars?", "AUD": r"au?\$", "CAD": r"ca?\$", "NZD": r"nz\$",
    "SGD": r"s\$", "BRL": r"r\$", "JPY": "円|yen", "CNY": "元|yuan|rmb", "KRW": "₩|원(?= ?/)|won(?= ?/)",
    "INR": "₹|rs(?=.? ?/)", "PLN": "zł|zl(?= ?/)", "CZK": "kč", "HUF": "ft(?= ?/)", "RON": "lei(?= ?/)",
    "TRY": "₺|tl(?= ?/)", "RUB": "₽|руб", "UAH": "₴|грн", "CHF": "fr(?=.? ?/)", "ZAR": "r(?= ?/)",
    "$": r"\$|dollars?", "kr": "kr|kron(?:er|or)", "¥": "¥",
}  # fmt: skip
_AT_UNIT = r"(?=[ .()\[\]]*(?:/|per |kwh|€|eur))"
_HUNDREDTHS = {
    "EUR": r"euro ?cents?|eurc|c€|snt|senttiä", "GBP": f"pence|gbx|p{_AT_UNIT}", "SEK": "öre", "CHF": "rappen",
    "PLN": f"groszy?|gr{_AT_UNIT}", "CZK": rf"haléř\w*|hal{_AT_UNIT}", "INR": "pais[ae]", "RON": "bani", "USD": "usc",
    "TRY": "kuruş|krş", "HUF": "fillér", "JPY": "銭", "CNY": f"分{_AT_UNIT}", "$": "¢", "kr": f"øre|oe?re{_AT_UNIT}",
    "": rf"c{_AT_UNIT}|cts?|cents?|c[eé]nt(?:s?\.|imes?|imos?|avos?|esimi)|rp|sen|коп\w*",
}  # fmt: skip
_SHARED_SIGNS = {
    "$": {"USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS"},
    "kr": {"DKK", "ISK", "NOK", "SEK"},
    "¥": {"CNY", "JPY"},
}
"""The signs that several currencies use."""


def _keys_found(text: str, patterns: Mapping[str, str]) -> set[str]:
    """The keys whose patterns occur in a text. A currency sign may touch other letters, but a word may not."""
    plain = normalize(text.replace("_", " "))
    edge = r"(?:(?<![a-zà-žа-я])|(?![a-zà-žа-я]))"
    return {name for name, pattern in patterns.items() if re.search(f"{edge}(?:{pattern}){edge}", plain)}


def currencies_in(text: str) -> set[str]:
    """The currencies that a text names, as ISO codes. An ambiguous sign such as $ is returned as it is."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text)  # SpotPriceDKK
    codes = {code.upper(): code for code in _CODES.split("|")}
    codes |= {code.upper(): code + _PER for code in _CODES_BEFORE_UNIT.split("|")}
    found = _keys_found(spaced, codes) | _keys_found(text, _MAIN_UNITS) or _keys_found(text, _HUNDREDTHS) - {""}
    return {name for name in found if not _SHARED_SIGNS.get(name, set()) & found} - ({"$"} if "BRL" in found else set())


def in_hundredths(text: str) -> bool:
    """Whether a text names cents, öre, pence or the like."""
    return bool(_keys_found(text, _HUNDREDTHS))


def one_currency(files: Iterable[tuple[str, str | None]], key: str | None = None) -> str | None:
    """The currency common to some price files, given as (name, currency), and to the value `key` of prices.currency."""
    named = [(file, currency) for file, currency in files if currency]
    if key:
        meant = currencies_in(f"{key}/")
        named.append(("prices.currency", meant.pop() if len(meant) == 1 else key))
    if not named:
        return None
    first, found = min(named, key=lambda pair: pair[1] in _SHARED_SIGNS)
    for other, currency in named:
        if currency != found and found not in _SHARED_SIGNS.get(currency, ()):
            advice = "Correct the key" if "prices.currency" in (first, other) else "Download all prices in one"
            raise InputError(
                f"{first} is in {found}, but {other} is in {currency}. No currency is converted. {advice}."
            )
    return found
