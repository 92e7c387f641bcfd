"""The error that a run folder raises."""


class ResultsError(ValueError):
    """A folder cannot be read or written as asked. The message names it, and says how to mend that."""
