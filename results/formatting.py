"""Numbers, units and scenario keys as text, the same in the terminal, the report and its charts."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .presentation import presentation_of
from .site_settings import lot_settings, value_of_label
from .statistics import Measure, lead_measure
from .statistics.shortfall import counts_shortfall
from .storage.store import Results

SPIKE_KEYS = {"prices.spike_probability": "Spike probability p_s", "prices.spike_location": "Spike size μ2"}
_SHORTFALL_KEY = "fleet.shortfall_cost"


def number(value: float, digits: int = 0) -> str:
    """A figure with thousands separators; nothing for NaN, and never −0."""
    return "" if math.isnan(value) else f"{value:z,.{digits}f}"


def interval_text(low: float, high: float, digits: int = 2) -> str:
    """An interval. One too narrow for two decimals gets a third."""
    if math.isinf(low):
        return "without bounds" if math.isinf(high) else f"at most {number(high, digits)}"
    if math.isinf(high):
        return f"at least {number(low, digits)}"
    digits += digits == 2 and 0.0005 <= high - low < 0.05
    return "" if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


def two_decimals(value: float) -> str:
    """A percentage or a price, without its unit."""
    return number(value, 2)


def amount(value: float) -> str:
    """A quantity to three digits or more, with no exponent."""
    digits = 2 - math.floor(math.log10(abs(value))) if abs(value) >= 1e-6 else 0
    return f"{value:z,.{max(digits, 0)}f}"


def delivered_text(share: float) -> str:
    """A share of the energy asked, in percent. It reads 100 only if nothing is missing."""
    if share >= 1 - 1e-7:
        return "100"
    return ">99.9" if share > 0.9994 else number(100 * share, 1)


def count(number: float, noun: str) -> str:
    """Such as "1 day" and "2,000 days"."""
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"


def currency(results: Results) -> str:
    """The sign or code of the results' currency, cut down to what is safe in any page or chart."""
    named = re.sub(r"[^\w$¢-¥₠-⃀.]", "", str(results.manifest.get("currency") or ""))[:12]
    return "$" if named in ("", "USD") else named


def power_unit(results: Results) -> tuple[str, int]:
    """The unit in which loads are shown, and how many of it make a MW."""
    shown = presentation_of(results)
    return f"{shown.prefix}W", shown.per_mega


def energy_unit(results: Results, *, large: bool) -> tuple[str, int]:
    """The unit of a table of energies, and how many of it make a MWh. It is kWh, or the market's if they are large."""
    shown = presentation_of(results)
    return (f"{shown.prefix}Wh", shown.per_mega) if large else ("kWh", 1000)


def price_unit(results: Results) -> tuple[str, float]:
    """The unit in which prices of energy are shown, and what a price per MWh is multiplied by to give it."""
    shown = presentation_of(results)
    return f"{currency(results)}/{shown.prefix}Wh", 1 / shown.per_mega


def unit_of(results: Results, measure: Measure) -> str:
    """The unit of a measure."""
    return measure.unit or currency(results)


def measure_unit(results: Results, measure: Measure) -> tuple[str, int]:
    """The unit in which a measure is shown, and how many of it make the measure's own. A site counts in kW and kWh."""
    if measure.unit in ("MW", "MWh"):
        shown = presentation_of(results)
        return measure.unit.replace("M", shown.prefix), shown.per_mega
    return unit_of(results, measure), 1


def capitalized(text: str) -> str:
    """Words as they begin a heading."""
    return text[:1].upper() + text[1:]


def uncapitalized(heading: str) -> str:
    """A heading as the terminal writes it. An acronym such as CO2 keeps its capital."""
    return heading if heading[:2].isupper() else heading[:1].lower() + heading[1:]


def cost_text(value: float) -> str:
    """A sum of money for a table: whole, or with cents if it is below 100."""
    return number(value, 2 if 0.005 <= abs(value) < 100 else 0)


def money(results: Results, value: float) -> str:
    """A sum with its currency, to about three digits."""
    size, unit = abs(value), currency(results)
    text = f"{amount(size / 1e6)} million" if size >= 1e6 else cost_text(size)
    return ("−" if value <= -0.005 else "") + (f"${text}" if unit == "$" else f"{text} {unit}")


def quantity(results: Results, measure: Measure, value: float) -> str:
    """So much of a measure, with its unit."""
    unit, scale = measure_unit(results, measure)
    return f"{amount(scale * value)} {unit}" if measure.unit else money(results, value)


def energy(mwh: float) -> str:
    """Energy in the unit that suits its size."""
    return f"{amount(mwh)} MWh" if abs(mwh) >= 1 else f"{amount(1000 * mwh)} kWh"


def key_name(key: str) -> str:
    """A varied key as a reader knows it."""
    return SPIKE_KEYS.get(key, key)


def setting_text(keys: Sequence[str], point: Sequence[object]) -> str:
    """Some keys' values in words."""
    short = dict(zip(SPIKE_KEYS, ("p_s", "μ2"), strict=True))
    return ", ".join(f"{short.get(key, key)} = {value_text(value)}" for key, value in zip(keys, point, strict=True))


def value_text(value: object) -> str:
    """A key's value as it is written in a scenario."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def delivery_text(results: Results, row: Mapping[Any, Any]) -> str:
    """How much energy the policy of a savings row delivers against its baseline, as the rest of a sentence."""
    extra, price = row["extra_undelivered_kwh"], row["break_even_price"]
    if not abs(extra) > 0:
        return f"delivers as much as {row['baseline']}"
    text = f"delivers {energy(abs(extra) / 1000)} a day {'less' if extra > 0 else 'more'} than {row['baseline']}"
    if math.isnan(price):
        return text
    if row.get("shortfall_saving"):
        even = f"{cost_text(price / 1000)} {currency(results)}/kWh"
        return f"{text}; that is counted at {shortfall_price(results, row)}, and the two would break even at {even}"
    unit, per_mwh = price_unit(results)
    worth = f"{cost_text(per_mwh * price)} {unit}"
    return f"{text}; its {'saving' if extra > 0 else 'loss'} is gone if that energy is worth {worth}"


def shortfall_price(results: Results, row: Mapping[Any, Any] | None = None) -> str:
    """The price of undelivered energy, or its range over the nodes and settings. A `row` may say which setting."""
    values = lot_settings(results, "shortfall_cost")
    if row and values == [value_of_label(label) for label in results.manifest["varied"].get(_SHORTFALL_KEY, ())]:
        values = [value_of_label(row[_SHORTFALL_KEY])]
    prices = sorted(value for value in values if isinstance(value, int | float))
    if not prices:
        return _SHORTFALL_KEY
    ends = (two_decimals(price) if round(price, 2) == price else value_text(price) for price in (prices[0], prices[-1]))
    return f"{' to '.join(dict.fromkeys(ends))} {currency(results)}/kWh{' where that is set' * (None in values)}"


def shortfall_note(results: Results, measure: Measure | None = None) -> list[str]:
    """That a measure includes shortfall cost, if it does. By default the measure is the lead measure."""
    if not counts_shortfall(results, measure or lead_measure(results)):
        return []
    return [f"Shortfall is undelivered energy, counted at {shortfall_price(results)}."]


def worst_setting(results: Results) -> str:
    """The words that mark a figure as the worst of a sweep's. Other results need none."""
    return " at the worst setting" if results.manifest["varied"] else ""


def mean_name(measure: Measure) -> str:
    """A measure's mean over the days, within a sentence. That of the peak is not the highest peak of all days."""
    return "mean daily peak" if measure.name == "peak_mw" else measure.title


def per_day(measure: Measure, unit: str) -> str:
    """The unit of one day's measure. A peak is no sum over the day."""
    return unit if measure.name == "peak_mw" else f"{unit} a day"


def measure_noun(measure: Measure) -> str:
    """A measure's name where the context has made clear which cost is meant."""
    return measure.title if measure.unit else "cost"


def mean_noun(measure: Measure) -> str:
    """`measure_noun` for the mean over the days."""
    return mean_name(measure) if measure.unit else "cost"
