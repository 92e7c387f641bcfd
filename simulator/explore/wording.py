"""The page's own sentences, and the report's messages reworded to name the page's controls."""

import re

from ...results.formatting import count
from .background import Answer
from .knobs import Knobs, Slider, Switch

_FLAGS = {
    r"(?:list|name) them with --policy": "tick them under “Policies”",
    r"--policy\b": "“Policies”",
    r"--baseline\b": "“Baseline”",
    r"--solver (\w+)": r'operator.solver = "\1"',
}


def status(answer: Answer) -> str:
    """How many days an answer rests on, and how many there are."""
    if answer.results is None:
        return ""
    done, asked = answer.results.manifest["days_done"], answer.results.manifest["days_asked"]
    if answer.days_available and answer.days_available > asked:
        text = f"{done:,} of the {answer.days_available:,} days in the data {'is' if done == 1 else 'are'} in"
        return (
            f"{text}; {'more are coming, up to' if done < asked else 'the page was started with a limit of'} {asked:,}."
        )
    if done < asked:
        return f"{done:,} of {count(asked, 'day')} {'is' if done == 1 else 'are'} in; more are coming."
    return f"All {done:,} days are in." if done > 1 else "The one day is in."


def clearings_note(answer: Answer) -> str:
    """That the days take several day-ahead clearings, if they do."""
    if answer.clearings < 2:
        return ""
    return (
        f"The days take {answer.clearings:,} day-ahead clearings in turn, each with its own random draws, so the "
        "intervals include the variation between clearings."
    )


def naming_controls(text: str, knobs: Knobs) -> str:
    """A message with the page's controls in place of flags and keys. A key that has no control stays."""
    controls: list[Slider | Switch] = [*knobs.sliders, *knobs.switches]
    for control in controls:
        text = _naming(text, control)
    for flag, words in _FLAGS.items():
        text = re.sub(flag, words, text)
    return text


def _naming(text: str, control: Slider | Switch) -> str:
    """Reword `key`, `key = value` and `set key = value`. A node's own key, as in nodes.2.fleet.lots, is another."""
    section, name = control.key.split(".")
    key = rf"(?:{section}\.){'?' * ('_' in name)}{name}"  # a name such as v2g_share needs no section to be known
    setting = rf'(?P<verb>\b[Ss]et )?(?:--set )?`?(?<![\w.]){key}\b(?: ?= ?"?(?P<value>[\w-]+(?:\.\d+)?)"?)?`?'

    def reworded(found: re.Match[str]) -> str:
        verb, value = found["verb"] or "", found["value"]
        if value is None:
            return f"{verb}“{control.label}”"
        if isinstance(control, Switch) and value in control.options:
            value = f"“{control.options[value]}”"
        return f"{verb}“{control.label}” {'to' if verb else 'set to'} {value}"

    return re.sub(setting, reworded, text)
