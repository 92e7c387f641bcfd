"""Before a study goes on, make again the days that its folder has lost, and try again those that failed."""

import itertools
from collections.abc import Callable, Iterator

from ...results.inventory import Span, listed
from ...results.recorder import Block, Carried, Recorder
from ...scenarios.basics.progress import stage
from .blocks import Blocks
from .errors import StudyError
from .failures import told


def repair(blocks: Blocks, recorder: Recorder, *, chained: bool) -> Carried:
    """Mend the stored days, and return what the last of them hands on."""
    carried = _replay(blocks, recorder) if chained else None
    if not chained:
        _retry(blocks, recorder)
    if faults := [fault for span in recorder.spans for fault in span.faults]:
        recorder.update(notes=[*recorder.manifest["notes"], f"Days were simulated again, as {listed(faults)}."])
    return carried


def _retry(blocks: Blocks, recorder: Recorder) -> None:
    failed = {failure["day"] for failure in recorder.manifest["failures"]}
    work = [(span, [span.days] if span.faults else list(_runs(span.days, failed))) for span in recorder.spans]
    with stage("Simulating days again", sum(len(days) for _, runs in work for days in runs)) as advance:
        for span, runs in work:
            if made := [block for days in runs for block in _again(blocks, recorder, days, None, advance)]:
                recorder.replace(span, made)


def _replay(blocks: Blocks, recorder: Recorder) -> Carried:
    """Consecutive days can only be reached from the first, since a folder keeps no state but the last day's."""
    last, state = recorder.carried(), None
    spans: list[Span] = list(recorder.spans)
    while last is not None and spans and not spans[-1].faults:
        spans.pop()
    with stage("Simulating days again", sum(len(span.days) for span in spans)) as advance:
        for span in spans:
            made = _again(blocks, recorder, span.days, state, advance)
            state = made[-1].carried
            if span.faults:
                recorder.replace(span, made)
    if last is None and spans:
        recorder.restore_carried(state)
    return last or state


def _again(
    blocks: Blocks, recorder: Recorder, days: range, carried: Carried, advance: Callable[[float], None]
) -> list[Block]:
    """Stored days once more. A failure that is new stops the study, and does not displace a day that went well."""
    made = list(blocks.simulate(days, carried, advance))
    known = [(failure["day"], failure.get("point")) for failure in recorder.manifest["failures"]]
    for failure in (*blocks.broken, *(failure for block in made for failure in block.failures)):
        if blocks.broken or (failure["day"], failure["point"]) not in known:
            raise StudyError(f"A day that went well before fails now: {told(failure)}")
    return made


def _runs(days: range, failed: set[int]) -> Iterator[range]:
    """The failed ones among some days, in runs of successive days."""
    for is_failed, group in itertools.groupby(days, failed.__contains__) if failed else ():
        if is_failed:
            run = list(group)
            yield range(run[0], run[-1] + 1)
