"""Backtests of kernel-weighted, Wasserstein-robust strategies."""

__version__ = "0.1.0"
