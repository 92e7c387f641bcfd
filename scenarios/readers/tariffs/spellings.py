"""Bring the spellings of the Utility Rate Database to one: that of its API, in lower case."""

from typing import Any

from ..reading import quoted

_SYNONYMS = {
    "_id": "label",
    "ratename": "name",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "flatdemandstrux": "flatdemandstructure",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "fixedchargeunit": "fixedchargeunits",
    "minchargeunit": "minchargeunits",
    "units": "unit",
}
_WRAPPERS = {
    *("energyratetiers", "demandratetiers", "flatdemandtiers", "coincidentratetiers"),
    *("$oid", "$numberint", "$numberlong", "$numberdouble", "$numberdecimal"),
}
"""The bulk download puts a period's tiers, an id and sometimes a number in an object of their own."""


def in_api_spelling(pairs: list[tuple[str, Any]]) -> Any:
    """One JSON object, as `object_pairs_hook` takes it. Two spellings of a field that disagree raise a ValueError."""
    found: dict[str, Any] = {}
    for written, value in pairs:
        key = _SYNONYMS.get(plain := written.strip().lower(), plain)
        if found.get(key) in (None, "") or plain == "label":
            found[key] = value
        elif value not in (None, "", found[key]) and plain != "_id":
            raise ValueError(f"{quoted(written)} is there twice, perhaps in two spellings, with different values")
    if len(found) == 1 and (key := next(iter(found))) in _WRAPPERS:
        return float(found[key]) if key.startswith("$number") else found[key]
    return found
