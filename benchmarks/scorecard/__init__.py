"""Measures the label check, the suggestions and the constituents on real headings."""
