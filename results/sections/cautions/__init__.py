"""Cautions: sentences on what could undo a saving. Those on one feature are written in that feature's section."""

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple


class CautionTopic(IntEnum):
    """What a caution is about, in the order of importance."""

    CALIBRATION = auto()
    OTHER_MEASURE = auto()
    UNSERVED_LOAD = auto()
    BROKEN_LIMIT = auto()
    HIGHER_BILLS = auto()
    UNDELIVERED_ENERGY = auto()
    PRICE_SHOCKS = auto()
    COMMITMENT_ERROR = auto()
    PART_MONTHS = auto()
    SAMPLE_SIZE = auto()
    ASSUMED_BEHAVIOUR = auto()
    UNCOUNTED_COSTS = auto()
    LEFT_AT_THE_END = auto()
    INTERVALS = auto()
    EXPLANATIONS = auto()


class Caution(NamedTuple):
    """A sentence or two. A serious one could change the conclusion about the best policy."""

    topic: CautionTopic
    text: str
    serious: bool = False


def cautions_on(topic: CautionTopic, texts: Iterable[str], *, serious: bool = False) -> list[Caution]:
    """A caution for each text."""
    return [Caution(topic, text, serious) for text in texts]
