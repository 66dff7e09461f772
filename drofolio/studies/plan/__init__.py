"""What to run: settings, the config file, the grid and its cells. Nothing runs here."""
