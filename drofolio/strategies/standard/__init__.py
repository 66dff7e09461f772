"""The standard strategies, one to a file. They use only what a user's own strategy can use."""
