"""Where authority records are kept: one protocol, served by SQLite, Elasticsearch or the Concepts API."""
