"""Linking: gives a heading that has no identifier the one record that it names, or says why none is safe."""

from resolver.rules.linking.matching import Match
from resolver.rules.linking.whole import match_heading

__all__ = ["Match", "match_heading"]
