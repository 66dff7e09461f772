"""The French library's names, downloads and cache: the only data that use the network."""
