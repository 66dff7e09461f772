"""Results as text: the terminal, exports, charts and pages."""
