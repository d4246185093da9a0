"""One module a publisher's format."""
