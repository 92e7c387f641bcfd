# FORWARDER
from .sections.cautions import CautionTopic
from .sections.cautions.sampling import FEW_DAYS
from .sections.cautions.sampling import FEW_DAYS_WITH_CONTROL_VARIATE as FEW_SHARP_DAYS
from .sections.cautions.sampling import interval_cautions as cautions
from .sections.cautions.sampling import uses_control_variate as without_luck
from .sections.overview.base import all_cautions
from .storage.store import Results

__all__ = [
    "FEW_DAYS",
    "FEW_SHARP_DAYS",
    "CautionTopic",
    "Results",
    "all_cautions",
    "cautions",
    "left_at_the_end",
    "without_luck",
]


def left_at_the_end(results: Results) -> list[str]:
    return [caution.text for caution in all_cautions(results) if caution.topic is CautionTopic.LEFT_AT_THE_END]
