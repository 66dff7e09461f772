"""The sample weights, centres and radii that define the Wasserstein ball."""
