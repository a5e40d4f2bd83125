"""Local identifiers: the registry, overrides and scoped IDs."""
