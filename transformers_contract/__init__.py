"""The Work as transformers emit it."""
