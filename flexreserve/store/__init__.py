"""The Parquet store: cache, published records and their SQL views."""
