"""Ledgers, which know what decisions and outcomes mean. They never decide."""
