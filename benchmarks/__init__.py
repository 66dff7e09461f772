"""Measurements that the docs quote. Each writes its own table into its page."""
