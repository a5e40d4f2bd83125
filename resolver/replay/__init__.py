"""Backfills: a backlog of Works through the engine."""
