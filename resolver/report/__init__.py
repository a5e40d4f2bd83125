"""The cataloguer's page, its spreadsheet and the findings index."""
