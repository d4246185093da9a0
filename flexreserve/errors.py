"""The failures that a user is told about in one message, without a traceback."""

FALLBACK_HINT = "With `fallback = true` or --fallback, such a day gets a flagged figure instead"


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the place, the cause and the cure."""


class RunError(RuntimeError):
    """A run ended by a cause outside the program: a failed zone, a late feed, a full disk."""


class ZonesFailed(RunError):
    """Some zones or days could not be sized. The rest are published, and `summary` describes them."""

    def __init__(self, message: str, summary: str = "") -> None:
        super().__init__(message)
        self.summary = summary
