"""Global IDs for things whose identifiers are unique only within their parent."""
