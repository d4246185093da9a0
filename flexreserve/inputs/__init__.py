"""From rows as read to one checked series per zone."""
