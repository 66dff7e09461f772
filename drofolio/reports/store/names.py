"""The name of every file that a results folder can hold."""

from enum import StrEnum


class File(StrEnum):
    """A result's file. No input may go by one of these names in the results folder."""

    MANIFEST = "run.json"
    REPORT = "report.html"
    CSV = "summary.csv"
    MARKDOWN = "summary.md"
    LATEX = "summary.tex"
    SUMMARY = "summary.parquet"
    RETURNS = "returns.parquet"
    WEIGHTS = "weights.parquet"
    COMPARISON = "comparison.parquet"
    POOLED = "pooled.parquet"
    CONTRIBUTIONS = "contributions.parquet"
    REFERENCE = "reference.parquet"
    ATTRIBUTION = "attribution.parquet"
    TRADES = "trades.parquet"
    ORDERS = "orders.csv"
    RISK = "risk.parquet"
    RISK_PARTS = "risk_parts.parquet"
    TABLE1 = "table1.parquet"
    SAMPLES = "samples.parquet"
