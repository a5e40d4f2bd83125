"""MARC records in and out: finds their headings for the engine, and splices the resolutions back."""
