"""Every benchmark prints Markdown tables, which `scripts/findings` copies into the manual."""


def table(*columns):
    """Begin a table."""
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def duration(seconds):
    """To three digits."""
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def times(ratio):
    return f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def race_table(peer):
    """Begin a table of gridlot's time beside a peer's."""
    table("Work", "gridlot", peer, "Times as fast", "Target")


def race(work, ours, theirs, target=""):
    """A row of `race_table`, from the two times in seconds."""
    row(work, duration(ours), duration(theirs), times(theirs / ours), target)
