"""Day-ahead flexibility reserves from load, wind and solar forecast errors."""

from flexreserve.moved import keep_old_paths

keep_old_paths()
