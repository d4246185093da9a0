"""Day-ahead flexibility reserves from load, wind and solar forecast errors."""
