"""Parquet and the results folder: the only part of reports that touches the disk."""
