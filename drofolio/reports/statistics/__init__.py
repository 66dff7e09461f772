"""Measures and tests: arrays in, numbers out."""
