"""A `Sheet` of any shape to the rows that every reader returns."""
