"""Elasticsearch indices of Works: the one that a replay reads, and the one that it writes."""
