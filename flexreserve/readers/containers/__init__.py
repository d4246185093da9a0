"""Bytes to a `Sheet`: delimited text, Excel, Parquet, JSON and archives."""
