"""The findings index: what is wrong with each Work now, kept for the live page."""
