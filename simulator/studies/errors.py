"""How a study says that it fell short."""


class StudyError(RuntimeError):
    """A study could not go on. What it had finished is kept, and the message says how to continue."""


class FailedDaysWarning(RuntimeWarning):
    """A study came to its end, but some of its days failed and are left out."""
