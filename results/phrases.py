"""Figures as text, the same in the terminal, the report and its charts."""

import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .statistics import Measure
    from .store import Results


def number(value: float, digits: int = 0) -> str:
    """A figure with thousands separators; nothing for NaN, and never −0."""
    return "" if math.isnan(value) else f"{value:z,.{digits}f}"


def span(low: float, high: float, digits: int = 2) -> str:
    """An interval. One too narrow for two decimals gets a third."""
    if math.isinf(low):
        return "without bounds" if math.isinf(high) else f"at most {number(high, digits)}"
    if math.isinf(high):
        return f"at least {number(low, digits)}"
    digits += digits == 2 and 0.0005 <= high - low < 0.05
    return "" if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


def amount(value: float) -> str:
    """A quantity to three digits or more, with no exponent."""
    digits = 2 - math.floor(math.log10(abs(value))) if abs(value) >= 1e-6 else 0
    return f"{value:z,.{max(digits, 0)}f}"


def delivered(share: float) -> str:
    """A share of the energy asked, in percent. It reads 100 only if nothing is missing."""
    if share >= 1 - 1e-7:
        return "100"
    return ">99.9" if share > 0.9994 else number(100 * share, 1)


def count(number: float, noun: str) -> str:
    """Such as "1 day" and "2,000 days"."""
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"


def currency(results: "Results") -> str:
    """The sign or code of the results' currency, cut down to what is safe in any page or chart."""
    named = re.sub(r"[^\w$¢-¥₠-⃀.]", "", str(results.manifest.get("currency") or ""))[:12]
    return "$" if named in ("", "USD") else named


def is_site(results: "Results") -> bool:
    """Whether all nodes are sites, which buy under a tariff and are in no wholesale market."""
    return bool(results.manifest.get("sites_only"))


def power_unit(results: "Results") -> tuple[str, int]:
    """The unit in which loads are shown, and how many of it make a MW."""
    return ("kW", 1000) if is_site(results) else ("MW", 1)


def price_unit(results: "Results") -> tuple[str, float]:
    """The unit in which prices of energy are shown, and what a price per MWh is multiplied by to give it."""
    return (f"{currency(results)}/kWh", 0.001) if is_site(results) else (f"{currency(results)}/MWh", 1.0)


def unit_of(results: "Results", measure: "Measure") -> str:
    """The unit of a measure."""
    return measure.unit or currency(results)


def measure_unit(results: "Results", measure: "Measure") -> tuple[str, int]:
    """The unit in which a measure is shown, and how many of it make the measure's own. A site counts in kW and kWh."""
    if is_site(results) and measure.unit in ("MW", "MWh"):
        return measure.unit.replace("M", "k"), 1000
    return unit_of(results, measure), 1


def capital(text: str) -> str:
    """Words as they begin a heading."""
    return text[:1].upper() + text[1:]


def cents(value: float) -> str:
    """A sum for a table: whole, unless it is small."""
    return number(value, 2 if 0.005 <= abs(value) < 100 else 0)


def money(results: "Results", value: float) -> str:
    """A sum with its currency, to about three digits."""
    size, unit = abs(value), currency(results)
    text = f"{amount(size / 1e6)} million" if size >= 1e6 else cents(size)
    return ("−" if value <= -0.005 else "") + (f"${text}" if unit == "$" else f"{text} {unit}")


def quantity(results: "Results", measure: "Measure", value: float) -> str:
    """So much of a measure, with its unit."""
    unit, scale = measure_unit(results, measure)
    return f"{amount(scale * value)} {unit}" if measure.unit else money(results, value)


def energy(mwh: float) -> str:
    """Energy in the unit that suits its size."""
    return f"{amount(mwh)} MWh" if abs(mwh) >= 1 else f"{amount(1000 * mwh)} kWh"
