"""The holidays of a tariff: single dates, dates that come every year, and the public holidays of a country."""

import re
from collections.abc import Container, Iterable
from datetime import date
from functools import cache


def is_holiday(day: date, holidays: Iterable[str]) -> bool:
    """Whether a date is among holidays that have passed `check_holiday`."""
    text = day.isoformat()
    return any(day in _public_holidays(one) if one[0].isalpha() else one in (text, text[5:]) for one in holidays)


def check_holiday(text: str) -> str:
    """The standard spelling of "2025-04-18", "12-25", "US" or "DE-BY". Anything else raises a ValueError."""
    text = text.strip().upper()
    try:
        if text[:1].isalpha():
            _public_holidays(text)
            return text
        if re.fullmatch(r"(\d{4}-)?\d\d-\d\d", text):
            date.fromisoformat(text if len(text) > 5 else f"2024-{text}")
            return text
    except (NotImplementedError, ValueError):
        pass
    raise ValueError(
        f'{text!r} is no holiday; write a date like 2025-04-18, a month and day like "12-25", '
        'or the ISO code of a country or region like "US" or "DE-BY"'
    )


@cache
def _public_holidays(code: str) -> Container[date]:
    from holidays import country_holidays

    country, _, region = code.partition("-")
    return country_holidays(country, subdiv=region or None)
