"""The authority record, and a reader for each format that authorities publish."""
