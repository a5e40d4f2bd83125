"""The shared store: an index for each family, behind an alias that has the store's name."""
