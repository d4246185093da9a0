"""Where the bytes come from: paths, downloads, and whether a file is fresh."""

from flexreserve.readers.feeds.paths import locate

__all__ = ["locate"]
