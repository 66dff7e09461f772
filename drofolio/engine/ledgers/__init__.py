"""Ledgers, which check decisions and settle them against outcomes. They never decide."""
