"""Readers of users' files and of the French library's: from bytes to a `Table`."""
