"""Where the bytes come from: paths, downloads, and whether a file is fresh."""

from flexreserve.readers.feeds.paths import locate
from flexreserve.readers.feeds.retrying import FeedNotReadyError

__all__ = ["FeedNotReadyError", "locate"]
