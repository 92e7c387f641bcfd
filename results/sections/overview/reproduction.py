"""The overview of a reproduction."""

from ...formatting import count
from ...storage.store import Results
from ..reproduction import headline_savings
from ..wording import saving_assumptions
from .base import Overview, ordered_cautions


def reproduction_overview(results: Results) -> Overview:
    """Our headline savings beside the paper's."""
    claims, days = results.table("headlines").to_dict("records"), count(results.manifest["days_done"], "day")
    percents = [claim for claim in claims if claim["unit"] == "%"]
    ours, theirs = (" and ".join(f"{claim[key]:.1f} %" for claim in percents) for key in ("ours", "published"))
    within = sum(claim["day_low"] <= claim["published"] <= claim["day_high"] for claim in claims)
    leading, further = ordered_cautions(results)
    return Overview(
        subject="Subramanian and Das (2019), Energy 167, run again",
        headline=f"Dynamic pricing saves {ours} in our runs, where the paper reports {theirs}",
        lede=(
            f"These are savings against a flat price at node {percents[0]['node']}, with small and with large price "
            f"spikes. Ours are expected savings from {days}, where the paper’s tables rest on one to four. "
            f"Of its {len(claims)} headline savings, {within} {'lies' if within == 1 else 'lie'} within the middle "
            f"95 % of our single days. {' '.join(saving_assumptions(results, headline_savings(results)))}"
        ),
        cautions=leading,
        further_cautions=further,
    )
