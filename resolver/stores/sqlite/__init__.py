"""The embedded store: one SQLite file, which any number of processes read while one loads it."""
