"""How results came about: the manifest, and digests of code and data."""
