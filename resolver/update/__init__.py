"""Keeps a store current between bulk files, from LC's change feeds."""
