"""Files beside the data, whose rows are about assets: holdings, weights, universes and more."""
