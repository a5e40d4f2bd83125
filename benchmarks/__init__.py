"""Measurements of accuracy, speed and scale."""
