"""The usual rivals. Each is one file, and uses only what a user's own strategy can use."""
